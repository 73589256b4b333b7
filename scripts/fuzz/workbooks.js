// Small workbooks, written as their XML so that a test or the fuzzer can make them odd.
import { strToU8, zipSync } from 'fflate'

const TYPES = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'
const link = (id, type, target) => `<Relationship Id="${id}" Type="${TYPES}/${type}" Target="${target}"/>`

/** The styles 1 to 5 are a date, a date and time, a time, a padded code and a length in days. */
const STYLES = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/>
<numFmt numFmtId="165" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
<cellXfs>${[0, 14, 22, 21, 164, 165].map((id) => `<xf numFmtId="${id}"/>`).join('')}</cellXfs></styleSheet>`

/** A cell that starts with `<` is XML already. */
function cell(value) {
  if (typeof value === 'number') return `<c><v>${value}</v></c>`
  return value.startsWith('<') ? value : `<c t="inlineStr"><is><t>${value}</t></is></c>`
}

/** `sheets` has the rows of each by its name. One whose name starts with a dot is hidden. */
export function workbookParts(sheets, { texts = '', settings = '', after = '' } = {}) {
  const names = Object.keys(sheets)
  const tab = (name, n) => `<sheet name="${name}" r:id="s${n}"${name[0] === '.' ? ' state="hidden"' : ''}/>`
  const links = names.map((_, n) => link(`s${n}`, 'worksheet', `worksheets/sheet${n + 1}.xml`))
  links.push(link('t', 'sharedStrings', '/xl/sharedStrings.xml'), link('y', 'styles', 'styles.xml'))
  const row = (cells) => (typeof cells === 'string' ? cells : `<row>${cells.map(cell).join('')}</row>`)
  const sheet = (rows) => `<worksheet><sheetData>${rows.map(row).join('')}</sheetData>${after}</worksheet>`
  return {
    '_rels/.rels': `<Relationships>${link('w', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook xmlns:r="${TYPES}">${settings}<sheets>${names.map(tab).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${links.join('')}</Relationships>`,
    'xl/styles.xml': STYLES,
    'xl/sharedStrings.xml': `<sst>${texts}</sst>`,
    ...Object.fromEntries(names.map((name, n) => [`xl/worksheets/sheet${n + 1}.xml`, sheet(sheets[name])]))
  }
}

export function zipped(parts, level = 1) {
  const files = Object.entries(parts).map(([name, part]) => [name, typeof part === 'string' ? strToU8(part) : part])
  return Buffer.from(zipSync(Object.fromEntries(files), { level, mtime: '2020-01-01' }))
}
