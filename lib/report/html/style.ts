export const STYLE = `
:root { color-scheme: light dark; --page: #fff; --panel: #f5f6f8; --ink: #1b1f27; --faint: #5a6272;
  --rule: #d9dde4; --accent: #1f5fc4; --wash: #e4edfb; --good: #14713d; --bad: #b8321f; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151b; --panel: #1b2029; --ink: #e4e8ef; --faint: #9aa4b5;
    --rule: #333b49; --accent: #7fb0ff; --wash: #1d2c45; --good: #62cf8f; --bad: #ff8e7a; }
}
* { box-sizing: border-box; }
body { max-width: 76rem; margin: 0 auto; padding: 1.5rem 1rem 4rem; background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
code, pre, svg text { font: 12.5px/1.5 ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace; }
.lead code { white-space: nowrap; }
h1 { margin: 0; font-size: 1.8rem; }
h2 { margin: 2.5rem 0 0; font-size: 1.25rem; }
h3 { margin: 1rem 0 0.4rem; font-size: 0.95rem; }
.lead { margin: 0.2rem 0 0.8rem; max-width: 48rem; }
.lead, small, thead, figcaption, .same, .cards dt, .cards dd, .left { color: var(--faint); }
.aim { margin: 0.2rem 0 0; }
.warning { margin: 0.6rem 0 0; padding-left: 0.6rem; border-left: 3px solid var(--bad); }
h3 small { font-weight: normal; }
.good { color: var(--good); }
.bad { color: var(--bad); }
dd, dl, figure { margin: 0; }
.scroll { overflow-x: auto; }
.cards { display: grid; gap: 0.6rem; grid-template-columns: repeat(auto-fit, minmax(10rem, 1fr)); }
.cards div { padding: 0.6rem 0.8rem; border-radius: 8px; background: var(--panel); font-size: 0.85rem; }
.cards .figure { color: var(--ink); font-size: 1.2rem; font-weight: 600; }
.pair { display: grid; gap: 0 1.2rem; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); }
.pair > div { min-width: 0; }
pre { max-height: 34rem; margin: 0; padding: 0.8rem; overflow: auto; border-radius: 8px; background: var(--panel); }
pre b { color: var(--accent); font-weight: normal; }
summary { padding: 0.2rem 0; color: var(--faint); font-size: 0.85rem; cursor: pointer; }
.numbered span::before { counter-increment: line; content: counter(line); display: inline-block; min-width: 4ch;
  margin-right: 1.5ch; color: var(--faint); text-align: right; }
.plot { display: block; max-width: 28rem; margin-bottom: 0.6rem; }
.grid { color: var(--faint); }
.grid path { stroke: var(--rule); stroke-width: 1; }
.point circle { fill: var(--page); stroke: currentColor; }
.chosen { color: var(--accent); }
.chosen circle { fill: currentColor; }
.chosen text { fill: var(--page); }
.chosen th, .chosen td { font-weight: 600; }
.versions th:first-child { white-space: normal; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.6rem; border-bottom: 1px solid var(--rule); font-weight: normal;
  text-align: right; white-space: nowrap; }
th:first-child { padding-left: 0; text-align: left; }
.bar { display: block; height: 3px; margin-left: auto; background: var(--accent); }
.same .bar { opacity: 0.3; }
.lives { table-layout: fixed; }
.lives th:first-child { width: 40%; white-space: normal; }
.lives thead th:last-child { width: 5rem; }
.nests { display: flex; font-size: 0.75rem; }
.nests span { flex: 1; text-align: center; }
.life { display: block; height: 12px; border-radius: 3px; background: var(--accent); }
.legend { display: flex; flex-wrap: wrap; gap: 0 1.5rem; padding: 0; list-style: none; }
.legend li::before { content: ''; display: inline-block; width: 1.6rem; margin-right: 0.4rem;
  border-top: 2px solid; vertical-align: middle; }
.legend .preventing::before { border-top-style: dashed; }
.fused, .arrow { color: var(--accent); }
.apart { color: var(--faint); }
.preventing { color: var(--bad); }
svg text, svg polygon { fill: currentColor; }
svg path { fill: none; stroke: currentColor; stroke-width: 1.3; stroke-linejoin: round; }
.preventing path { stroke-dasharray: 5 3; }
.cluster { fill: var(--wash); stroke: var(--accent); }
.node { fill: var(--page); stroke: var(--rule); }
.port, .row { text-anchor: end; }
.gallery { display: grid; gap: 0.8rem; grid-template-columns: repeat(auto-fill, minmax(16rem, 1fr)); }
figure { padding: 0.6rem; border-radius: 8px; background: var(--panel); }
figure svg { display: block; max-width: 19rem; }
figure circle, figure .row, figure .column { fill: var(--faint); }
.column { text-anchor: middle; }
.axes { white-space: pre; }
figcaption { font-size: 0.85rem; }
figcaption code { display: block; color: var(--ink); }
.decisions > div { display: grid; gap: 0 1rem; grid-template-columns: minmax(12rem, 1fr) 2fr; padding: 0.4rem 0;
  border-top: 1px solid var(--rule); }
.decisions p { margin: 0; }
.decisions ul { margin: 0; padding-left: 1.3rem; }
.did { list-style: '✓  '; }
.did::marker { color: var(--good); }
.left { list-style: '–  '; }
.pass { padding: 0 0.4rem; border-radius: 4px; background: var(--wash); color: var(--ink); font-size: 0.8rem; }
@media (max-width: 40rem) {
  .decisions > div { grid-template-columns: 1fr; }
  .cards .figure { font-size: 1rem; }
}
`;
