import { takeHeadStart } from './api/head-start.js';
import { restoreTheme } from './app/theme.js';
import './styles/index.css';

// These two come before the app has loaded, so this file imports nothing heavy.
restoreTheme();
takeHeadStart();
void import('./app/mount.js').then(({ mount }) => mount(document.getElementById('root') as HTMLElement));
