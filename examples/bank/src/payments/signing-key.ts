import { createHmac, randomBytes, scrypt } from 'node:crypto';
import { Component, Value } from 'beanscope';

/** The slow bean: deriving a key is meant to take time. */
@Component()
export class SigningKey {
  @Value('${bank.key.cost:65536}') cost = 0;
  #key: Buffer = Buffer.alloc(0);

  async afterPropertiesSet(): Promise<void> {
    this.#key = await new Promise((resolve, reject) => {
      scrypt(randomBytes(16), 'bank', 32, { N: this.cost, maxmem: 2048 * this.cost + 1e6 }, (error, key) =>
        error ? reject(error) : resolve(key),
      );
    });
  }

  sign(text: string): string {
    return createHmac('sha256', this.#key).update(text).digest('hex').slice(0, 16);
  }
}
