// node browse_fleet.js PAGE TEXT: opens a fleet's page in Chromium, works its filters, and prints what it saw.

import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const { chromium } = createRequire(new URL("../../target/tools/", import.meta.url))("playwright-core");
const executablePath = process.env.CHROMIUM;
const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
const page = await browser.newPage({ viewport: { width: 1400, height: 1000 } });
const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
await page.goto(pathToFileURL(process.argv[2]).href);

const listed = () => page.locator(".step").allTextContents();
const seen = { trouble: await page.locator(".trouble button").allTextContents() };
const box = await page.locator(".steps").boundingBox();
seen.roomBelow = 1000 - box.y - box.height;
seen.opensAt = await page.locator(".stage").textContent();

await page.getByLabel("Failures only").check();
seen.failures = await listed();
await page.getByLabel("Failures only").uncheck();
await page.getByLabel("Search").fill(process.argv[3]);
seen.found = await listed();
await page.locator(".trouble button").last().click();
seen.oneStream = await listed();
console.log(JSON.stringify({ ...seen, faults }));
await browser.close();
