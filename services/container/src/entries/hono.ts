export { type BeanscopeEnv, type BeanscopeOptions, beanscope } from '../hono/middleware.js';
