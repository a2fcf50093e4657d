import * as z from 'zod';

type JsonSchema = { type: 'object'; [keyword: string]: unknown };

/** A server over HTTP is made anew for each request, and must not work these out again. */
const made = { input: new WeakMap<z.ZodObject, JsonSchema>(), output: new WeakMap<z.ZodObject, JsonSchema>() };

/** Leaves out the bounds that every integer has and the rule that every key is a text, which only cost a model tokens. */
function withoutTheObvious({ jsonSchema: schema }: { jsonSchema: z.core.JSONSchema.BaseSchema }): void {
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  delete schema.propertyNames;
}

/** It names no dialect: nothing in it differs between them, and a default Ajv refuses a schema that names a newer one. */
export function jsonSchemaOf(schema: z.ZodObject, io: 'input' | 'output'): JsonSchema {
  const known = made[io].get(schema);
  if (known) return known;
  const { $schema, ...plain } = z.toJSONSchema(schema, { io, override: withoutTheObvious });
  made[io].set(schema, plain as JsonSchema);
  return plain as JsonSchema;
}
