import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

/** Keeps Chromium from calling home, and from other work that no test needs. */
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Otherwise each window loads the address bar's pop-ups, at about a second of CPU time.
  '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,Translate,MediaRouter,OptimizationHints',
];

function installedChromium(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
}

async function packagedChromium(): Promise<string> {
  if (process.platform !== 'linux') {
    throw new Error('No Chromium was found on PATH. Install it, or set CHROMIUM_PATH to a Chromium or Chrome binary.');
  }
  const { default: packaged } = await import('@sparticuz/chromium');
  return packaged.executablePath();
}

/** A headless Chromium: the one that CHROMIUM_PATH names, else one on PATH, else the one in @sparticuz/chromium. */
export async function launchBrowser(): Promise<Browser> {
  const executablePath = process.env.CHROMIUM_PATH || installedChromium() || (await packagedChromium());
  return chromium.launch({ executablePath, args: QUIET });
}
