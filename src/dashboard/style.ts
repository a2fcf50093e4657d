export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f4f5f7, #14171c); --card: light-dark(#fff, #1d2128); --line: light-dark(#dde1e6, #323843);
  --text: light-dark(#1b2028, #e7eaee); --soft: light-dark(#59626e, #a0a9b6); --accent: light-dark(#0b62c4, #79b4ff);
  --good: light-dark(#14743c, #68d391); --warn: light-dark(#925400, #f2bd66); --bad: light-dark(#b3261e, #ff9a90);
}
* { box-sizing: border-box }
body { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif }
header { display: flex; flex-wrap: wrap; gap: 1rem; align-items: baseline; justify-content: space-between }
h1 { margin: 0; font-size: 1.5rem; letter-spacing: -.02em }
h2 { margin: 0 0 .5rem; font-size: 1.05rem }
p { margin: 0 }
section { margin-top: 1rem; padding: 1rem 1.25rem; border: 1px solid var(--line); border-radius: .6rem; background: var(--card) }
section > div { overflow: auto }
#audit { max-height: 17rem; font-size: .87rem }
table { width: 100%; border-collapse: collapse }
th { position: sticky; top: 0; background: var(--card); color: var(--soft); font-size: .8rem; font-weight: 500; text-align: left }
th, td { padding: .45rem 1rem .45rem 0 }
td { border-top: 1px solid var(--line); overflow-wrap: break-word; max-width: 26rem }
td:last-child { padding-right: .25rem }
td:has(button) { text-align: right; white-space: nowrap }
small { display: block; color: var(--soft); font-size: .85rem }
.soft { color: var(--soft) } .good { color: var(--good) } .warn { color: var(--warn) } .bad { color: var(--bad) }
.tag { display: inline-block; margin: .1rem .3rem .1rem 0; padding: 0 .55rem; border: 1px solid var(--line); border-radius: 1rem; font-size: .85rem }
code { padding: .1rem .3rem; border-radius: .25rem; background: var(--page); font: .88em ui-monospace, monospace }
form { display: flex; flex-wrap: wrap; gap: .6rem; align-items: end; margin-top: .6rem; padding-top: .8rem; border-top: 1px solid var(--line) }
label { display: grid; flex: 1 7rem; gap: .2rem; color: var(--soft); font-size: .8rem }
summary { padding: .3rem 0; cursor: pointer }
#sessions + form label:first-child { flex: 4 14rem }
input, button { padding: .4rem .8rem; border: 1px solid var(--line); border-radius: .4rem; background: var(--card); color: var(--text); font: 15px system-ui, sans-serif }
input { width: 100%; background: var(--page) }
button { cursor: pointer } button + button { margin-left: .4rem } button:hover { border-color: var(--accent) }
.primary { border-color: var(--accent); background: var(--accent); color: var(--card); font-weight: 600 }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }
#message:not(:empty) { position: sticky; bottom: 1rem; margin-top: 1rem; padding: .7rem 1.25rem; border: 1px solid currentColor; border-radius: .6rem; background: var(--card) }
`;
