// A site that signs people in through an OpenID provider on another host name.
// Usage: node sign-on-server.mjs SITE_ORIGIN PROVIDER_ORIGIN PASSWORD MEMBERS_WORD
import { randomUUID } from 'node:crypto';
import express from 'express';
import connect from 'express-openid-connect';
import Provider from 'oidc-provider';

const [site, issuer, password, word] = process.argv.slice(2);
const listen = (app, origin) => new Promise((resolve) => app.listen(new URL(origin).port, '127.0.0.1', resolve));
const client = { client_id: 'harbour', client_secret: randomUUID(), redirect_uris: [`${site}/callback`] };

const provider = new Provider(issuer, { clients: [client], cookies: { keys: [randomUUID()] } });
// Its pages would load a font from the internet.
provider.use(async (context, next) => {
  await next();
  if (typeof context.body === 'string') context.body = context.body.replace(/@import[^;]*;/g, '');
});
const front = express();
// Its own form accepts any password.
front.post('/interaction/:uid', express.urlencoded({ extended: false }), ({ body, url }, response, next) => {
  if (body.prompt !== 'login' || body.password === password) next();
  else response.redirect(303, url);
});
await listen(front.use(provider.callback()), issuer);

const app = express();
app.use(
  connect.auth({
    baseURL: site,
    issuerBaseURL: issuer,
    clientID: client.client_id,
    clientSecret: client.client_secret,
    secret: randomUUID(),
    authorizationParams: { response_type: 'code', scope: 'openid' },
    authRequired: false,
    enableTelemetry: false,
  }),
);
app.get('/', (_, response) => response.send('<h1>Tides</h1><p>High water is at noon.</p><a href="/berths">Berths</a>'));
app.get('/berths', connect.requiresAuth(), (_, response) => response.send(`<h1>Berths</h1><p>${word}, north quay</p>`));
await listen(app, site);
