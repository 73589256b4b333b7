import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Parser } from 'n3'
import { expect, test } from 'vitest'
import { LIMITS } from '../../src/limits.js'
import { matching, read, readPath, readSaved } from './read.js'

const XSD = 'http://www.w3.org/2001/XMLSchema#'
const TURTLE = `# People
@prefix : <http://e.org/> .
:ada :name "Ada"@pt-BR, """two
lines""" ;
  :born 1815 ; :height 1.65 ; :alive false ;
  :knows [ :name "Charles" ], _:b .
`

test('Turtle gives names, references and typed values, wherever the chunks are cut', () => {
  const { claims, lines, notes } = read(`${'# padding\n'.repeat(25)}${TURTLE}`, {}, 3)
  const blank = (label) => expect.stringMatching(new RegExp(`^_:[0-9a-f]{16}/${label}$`))
  const of = (predicate, value) => ['http://e.org/ada', `http://e.org/${predicate}`, value]
  expect(claims).toEqual([
    of('name@pt-BR', 'Ada'),
    of('name', 'two\nlines'),
    of('born', 1815),
    of('height', 1.65),
    of('alive', false),
    [blank('-1'), 'http://e.org/name', 'Charles'],
    of('knows', { ref: blank('-1') }),
    of('knows', { ref: blank('b') })
  ])
  expect(lines[2]).toBe(30)
  expect(notes).toEqual(matching(/many-valued: "http:\/\/e.org\/knows".*--many/))
})

test('blank nodes have the same names each time, and others in another file', () => {
  const [first, again, other] = [TURTLE, TURTLE, `${TURTLE}:a :b :c .`].map((content) =>
    read(content).values.slice(6, 8)
  )
  expect(again).toEqual(first)
  expect(new Set([...first, ...other].map(({ ref }) => ref)).size).toBe(4)
})

test('a literal keeps its type where that is exact, and a note counts the others', () => {
  const cases = [
    ['+007', 'integer', 7],
    ['-1.50', 'decimal', -1.5],
    ['1.0E21', 'double', 1e21],
    ['100000000000000000000', 'double', 1e20],
    ['1', 'boolean', true],
    ['12', 'string', '12'],
    ['9007199254740993', 'long', '9007199254740993'],
    ['0.12345678901234567890123', 'decimal', '0.12345678901234567890123'],
    ['INF', 'double', 'INF'],
    ['2020-01-31', 'date', '2020-01-31']
  ]
  const content = cases.map(([text, type], n) => `<e:${n}> <e:p> "${text}"^^<${XSD}${type}> .`).join('\n')
  expect(read(content)).toMatchObject({
    values: cases.map(([, , value]) => value),
    notes: matching(/datatype of 1 literal.*"xsd:date".*type of 3 numbers/)
  })
})

test('a name that was written as an IRI comes back exactly', () => {
  const content =
    '<urn:episteme:A%20> <urn:episteme:a%2Fb> <urn:episteme:e%CC%81> .\n<urn:episteme:%> <urn:episteme:n> " "@fr .'
  expect(read(content).claims).toEqual([
    ['A ', 'a/b', { ref: 'e\u0301' }],
    ['urn:episteme:%', 'n@fr', ' ']
  ])
})

test('a bad line of N-Triples costs no other, and bad Turtle says where reading stopped', async () => {
  const good = '<e:a> <e:p> "x" .\n'
  const bad = ['<e:a> <e:p> "open .', '<e:a> <e:p> "\\uD800" .', `<e:a> <e:p> <e:${'x'.repeat(1024)}> .`]
  expect(await readSaved(`${good}${bad.join('\n')}\n${good}`, {}, 'a.nt')).toMatchObject({
    lines: [1, 5],
    failures: matching(/^2: .*not valid N-Triples/, /^3: /, /^4: The reference .*1024 bytes/)
  })
  expect(read(`${TURTLE}no:a :b :c .\n:d :e :f .`).failures).toEqual(
    matching(/^7: .*Undefined prefix.*rest of the file/)
  )
  expect(read(`${TURTLE}:a :b """${'x\n'.repeat(LIMITS.importTokenCharacters)}`).failures).toEqual(
    matching(/^7: .*never closed/)
  )
})

test('a header in angle brackets is still a table', () => {
  expect(read('<a>\t<b>\nx\t1', { subject: '{<a>}', predicate: 'p', object: '{<b>}' }).claims).toEqual([['x', 'p', 1]])
})

const SUITE = join(import.meta.dirname, '../../../shared/data/n-triples')

test("every file of the W3C's N-Triples suite gives all its triples", async ({ skip }) => {
  skip(!existsSync(SUITE), '../shared/data is absent')
  const names = readdirSync(SUITE).filter((name) => name.endsWith('.nt'))
  expect(names).toHaveLength(41)
  for (const name of names) {
    const quads = new Parser({ format: 'N-Triples' }).parse(readFileSync(join(SUITE, name), 'utf8'))
    const values = quads.map(({ object: { termType, value } }) => {
      if (termType !== 'Literal') return { ref: termType === 'BlankNode' ? expect.stringMatching(/^_:/) : value }
      return name === 'nt-syntax-datatypes-01.nt' ? Number(value) : value
    })
    expect(await readPath(join(SUITE, name)), name).toMatchObject({ values, failures: [] })
    if (values.length > 0) expect(read(readFileSync(join(SUITE, name))), name).toMatchObject({ values, failures: [] })
  }
})

test.each(['<html>\n<body>404</body></html>', '<!DOCTYPE html>', '<?xml version="1.0"?>\n<rdf:RDF/>'])(
  '%j is refused as markup',
  (content) => expect(() => read(content)).toThrow('XML or a web page')
)

test.each(['<id>\tsubject\tpredicate\tobject\n1\ta\tp\t1', 'Base <2020>\nsubject,predicate,object\na,p,1'])(
  '%j starts like Turtle, and is a table',
  (content) => expect(read(content)).toMatchObject({ claims: [['a', 'p', 1]], failures: [] })
)

test('a prefix whose IRI is none fails its line', () => {
  expect(read('<e:a> <e:p> 1 .\n@prefix : <:> .\n:a :b :c .')).toMatchObject({
    values: [1],
    failures: matching(/^2: .*not valid Turtle/)
  })
})
