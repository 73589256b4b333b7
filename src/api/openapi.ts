/** The OpenAPI document, made from the route table and its schemas. */
import { z } from 'zod'
import { replies } from '../contract/replies.js'
import { packageVersion } from '../version.js'
import type { Route } from './route.js'

type JsonSchema = z.core.JSONSchema.BaseSchema

export function openApiDocument(routes: readonly Route[]): object {
  const schemas: Record<string, JsonSchema> = {}

  function convert(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
    const text = JSON.stringify(z.toJSONSchema(schema, { io })).replaceAll('"#/$defs/', '"#/components/schemas/')
    const { $schema, $defs, ...converted } = JSON.parse(text) as JsonSchema
    Object.assign(schemas, $defs)
    return converted
  }

  function content(types: Record<string, z.ZodType | undefined>, io: 'input' | 'output'): object {
    return Object.fromEntries(
      Object.entries(types).map(([type, schema]) => [type, schema ? { schema: convert(schema, io) } : {}])
    )
  }

  function parametersOf({ path, parameters }: Route): object[] {
    // Converted as output, since on input every number and flag is merely text.
    return Object.entries<z.ZodType>(parameters?.shape ?? {}).map(([name, schema]) => ({
      name,
      in: path.includes(`{${name}}`) ? 'path' : 'query',
      required: !schema.safeParse(undefined).success,
      schema: convert(schema, 'output')
    }))
  }

  function operation(route: Route): object {
    const success = content({ [route.replyType ?? 'application/json']: route.reply }, 'output')
    const statuses = Object.entries(route.statuses ?? { 200: 'Done' })
    return {
      summary: route.summary,
      parameters: parametersOf(route),
      requestBody: route.body && { required: true, content: content(route.body, 'input') },
      responses: {
        ...Object.fromEntries(statuses.map(([status, description]) => [status, { description, content: success }])),
        default: { description: 'Refused or failed', content: content({ 'application/json': replies.error }, 'output') }
      }
    }
  }

  const paths: Record<string, object> = {}
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(route) }
  return {
    openapi: '3.1.0',
    info: { title: 'Episteme', version: packageVersion() },
    security: [{}, { token: [] }],
    paths,
    components: { schemas, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } }
  }
}
