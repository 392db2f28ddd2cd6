// node browse.js PAGE: opens a report in Chromium, works its first player by keyboard, and prints what it saw.

import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const { chromium } = createRequire(new URL("../../target/tools/", import.meta.url))("playwright-core");
const executablePath = process.env.CHROMIUM;
const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
const page = await browser.newPage({ viewport: { width: 380, height: 800 } });
const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("dialog", (dialog) => faults.push(dialog.message()));
page.on("request", (request) => request.isNavigationRequest() || faults.push(request.url()));
await page.goto(pathToFileURL(process.argv[2]).href);
await page.waitForSelector(".steps");

const selected = () => page.locator('.step[aria-selected="true"]').first().textContent();
const seen = { last: await selected(), text: await page.locator("main").textContent() };
seen.differs = await page.locator(".differs").allTextContents();
seen.overflows = await page.evaluate("document.documentElement.scrollWidth > innerWidth");
seen.foreign = await page.locator("main :is(img, script, a, b)").count();
for (let tabs = 0; tabs < 30 && (await page.locator(".steps:focus").count()) === 0; tabs++)
  await page.keyboard.press("Tab");
await page.keyboard.press("Home");
seen.first = await selected();
await page.keyboard.press("ArrowDown");
seen.second = await selected();
await page.keyboard.press("Space");
await page.waitForSelector('.step:nth-child(n + 3)[aria-selected="true"]');
console.log(JSON.stringify({ ...seen, faults }));
await browser.close();
