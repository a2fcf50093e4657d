// The bundle puts this file in place of the MCP SDK's defaults for Node. Those bring in Ajv, which takes long to load and which the
// SDK needs only to ask a client for input. This is the SDK's other, smaller validator.
export { default as process } from 'node:process';
export { CfWorkerJsonSchemaValidator as DefaultJsonSchemaValidator } from '@modelcontextprotocol/server/validators/cf-worker';
