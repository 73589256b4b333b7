/**
 * Each script hands the words before the cursor to `episteme completion`, as arguments and never through `eval`, and
 * so stays right when commands change. The reply is a line for each suggestion, or FILES alone.
 */

export const FILES = ':files'

// Bash splits --flag=value at the sign, and replaces only what follows it.
const bash = `_episteme() {
  local word description words=()
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD}"; do
    [[ $word == = ]] || words+=("$word")
  done
  [[ \${COMP_WORDS[COMP_CWORD]} == = ]] && words+=('')
  COMPREPLY=()
  while IFS=$'\\t' read -r word description; do
    [[ $word == ${FILES} ]] && return
    COMPREPLY+=("$word")
  done < <(episteme completion bash --suggest -- "\${words[@]}" 2>/dev/null)
  # Bash 3 has no compopt, and offers files wherever there is nothing else.
  compopt +o default 2>/dev/null
  return 0
}
complete -o default -F _episteme episteme`

const zsh = `#compdef episteme
_episteme() {
  local -a lines
  lines=(\${(f)"$(episteme completion zsh --suggest -- "\${(@)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})
  compset -P 1 '--*='
  if [[ $lines[1] == ${FILES} ]]; then
    _files
  else
    lines=("\${(@)lines/$'\\t'/:}")
    _describe episteme lines
  fi
}
if [[ $funcstack[1] == _episteme ]]; then _episteme "$@"; else compdef _episteme episteme; fi`

const fish = `function __episteme_suggest
  set -l words (commandline -opc)
  set -l typed (commandline -ct)
  set -l flag (string match -r -- '^--[^=]*=' "$typed")
  set -e words[1]
  set -l lines (episteme completion fish --suggest -- $words "$typed" 2>/dev/null)
  if test "$lines[1]" = ${FILES}
    set lines (__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$typed"))
  end
  for line in $lines
    printf '%s%s\\n' "$flag" $line
  end
end
complete -c episteme -e
complete -c episteme -f -a '(__episteme_suggest)'`

export const SCRIPTS = { bash, zsh, fish }
export type Shell = keyof typeof SCRIPTS
