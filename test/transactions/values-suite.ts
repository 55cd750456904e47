import { BeanPropertyRowMapper, NamedParameterSqlTemplate } from 'beanscope/sql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { beans, failure, loaded } from '../support/files.js';

const big = '9007199254740993';

/** Lists, keys, counts and typed values, on every database. */
export function valuesSuite(db) {
  const fill = () => db.sql.update("insert into entry (id, name) values (1, 'a'), (2, 'b'), (3, 'c')");
  const namesWhere = (where, params) =>
    db.sql.query(`select name from entry where ${where} order by id`, params, String);

  test.each([
    ['name in (?)', [['a', 'b']], 'ab'],
    ['name not in (?)', [['a', 'b']], 'c'],
    ['name not in (?)', [new Set(['a'])], 'bc'],
    ['id in (?)', [[]], ''],
    ['id not in (?)', [[]], 'abc'],
    ['not id in (?) and id > ?', [[], 1], 'bc'],
    ['nullif(id, 1) not in (?)', [[]], 'abc'],
    ['id > ? and name NOT /* ? */ IN( ? ) and id in (?) and id < ?', [0, ['c', 'x'], [2, 3], 9], 'b'],
    ["name in ('c', ?, ?)", [[], ['a']], 'ac'],
    ['name not in (lower(?))', [['A', 'B']], 'c'],
    ['id in (select id from entry where name not in ((?)))', [['a', 'b']], 'c'],
    [
      '(id, name) in (?)',
      [
        [
          [1, 'a'],
          [2, 'x'],
        ],
      ],
      'a',
    ],
    ['(id, name) not in (?)', [[[1, 'a']]], 'bc'],
    ['(id, name) not in (?)', [[]], 'abc'],
    ['name in (?)', ['a'], 'a'],
  ])('%s with %j', async (where, params, expected) => {
    await fill();
    expect((await namesWhere(where, params)).join('')).toBe(expected);
  });

  test('an iterator is a list too', async () => {
    await fill();
    expect(await namesWhere('name not in (?)', [new Map([['a', 1]]).keys()])).toEqual(['b', 'c']);
  });

  test('so is any other collection, and an iterator that is given twice', async () => {
    await fill();
    const collection = { [Symbol.iterator]: () => ['a', 'b'].values() };
    expect(await namesWhere('name not in (?)', [collection])).toEqual(['c']);
    expect(await namesWhere('id not in (?)', [Int32Array.of(1, 2)])).toEqual(['c']);
    const keys = new Set(['a', 'b']).values();
    expect(await namesWhere('name not in (?) or name not in (?)', [keys, keys])).toEqual(['c']);
    expect(await namesWhere('name not in (?)', [keys])).toEqual(['c']);
  });

  test.each([
    ['a promise', Promise.resolve(['a'])],
    ['a promise', [Promise.resolve('a')]],
    ['a function', () => ['a']],
    ['a Map', new Map([['a', 1]])],
    ['a Set', [new Set(['a'])]],
    ['a stream', (async function* () {})()],
    ['an object', [{ name: 'a' }]],
    ['an invalid Date', new Date(Number.NaN)],
    ['raw SQL', { toSqlString: () => "'a'" }],
  ])('%s is not taken for a value that equals nothing', async (what, value) => {
    await expect(namesWhere('name not in (?)', [value])).rejects.toThrow(`holds ${what}`);
  });

  test.each(['not in (values (?))', 'not in (select ?)', "<> all (select 'x' union select ? as v)"])(
    'an array is no list in %s',
    async (rest) => {
      await expect(db.sql.update(`delete from entry where name ${rest}`, [['a']])).rejects.toThrow('is an array');
    },
  );

  test('an item that stands for text or a number is compared as that', async () => {
    await fill();
    await db.sql.update("insert into entry (id, name) values (4, 'app://d')");
    const items = [Object('a'), { toJSON: () => 'b' }, new URL('app://d')];
    expect(await namesWhere('name not in (?)', [items])).toEqual(['c']);
    expect(await namesWhere('id in (?)', [[Object(1), Object(2n)]])).toEqual(['a', 'b']);
  });

  test('a date that is read as text keeps its day in every time zone', async () => {
    const day = db.dataSource.dialect === 'sqlite' ? "'2026-01-02'" : "cast('2026-01-02' as date)";
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const zone of ['Asia/Kolkata', 'America/Lima']) {
      vi.stubEnv('TZ', zone);
      expect(await db.sql.queryForObject(`select ${day}`, String)).toMatch(/^2026-01-02/);
    }
  });

  test('each statement of a batch has its own list', async () => {
    await fill();
    expect(await db.sql.batchUpdate('delete from entry where id in (?)', [[[1, 2]], [[]], [[3]]])).toEqual([2, 0, 1]);
  });

  test('a list with a hole, or with too many items, is refused', async () => {
    await expect(namesWhere('id not in (?)', [[1, undefined]])).rejects.toThrow('holds undefined');
    await expect(namesWhere('id in (?)', [Array(70_000).fill(1)])).rejects.toThrow('70000 values');
  });

  test('a column is read as the type that is asked for, or refused', async () => {
    const { sql } = db;
    await fill();
    expect(await sql.queryForObject('select count(*) from entry', Number)).toBe(3);
    expect(await sql.queryForObject('select id from entry where name = ?', ['b'], String)).toBe('2');
    expect(await sql.queryForObject('select max(id) from account', [], Number)).toBe(null);
    expect(await sql.query('select id > 2 from entry order by id', [], Boolean)).toEqual([false, false, true]);
    expect(await sql.queryForObject("select '2026-01-02 03:04:05'", Date)).toEqual(new Date('2026-01-02T03:04:05Z'));
    expect(await sql.queryForObject(`select ${big}`, BigInt)).toBe(BigInt(big));
    await expect(sql.queryForObject(`select ${big}`, Number)).rejects.toThrow('Ask for BigInt or String');
    await expect(sql.queryForObject("select ''", Number)).rejects.toThrow('A Number cannot hold');
    await expect(sql.queryForObject('select 1, 2', Number)).rejects.toThrow('2 columns');
  });

  test('a 64-bit key is exact, and finds its own row again', async () => {
    const { sql, dataSource } = db;
    const [key, returning = ''] = {
      sqlite: ['integer primary key'],
      postgresql: ['bigserial primary key', 'returning id'],
      mysql: ['bigint primary key auto_increment'],
    }[dataSource.dialect];
    await sql.execute(`create table wide (id ${key}, n integer)`);
    const insert = (id, n, type) => sql.insert(`insert into wide values (?, ?) ${returning}`, [id, n], type);
    expect(await insert(7, 0)).toBe(7);
    expect(await insert(BigInt(big) - 1n, 1, BigInt)).toBe(BigInt(big) - 1n);
    expect(String(await insert(BigInt(big), 2))).toBe(big);
    const { id } = await sql.queryForObject('select id from wide where n = ?', [2]);
    expect(String(id)).toBe(big);
    expect(await sql.query('select n from wide where id in (?)', [[id, 0]])).toEqual([{ n: 2 }]);
    const pairs = [
      [id, 0],
      ['5', 0],
    ];
    expect(await sql.query('select n from wide where (id, n - n) in (?) and n > ?', [pairs, 0], Number)).toEqual([2]);
    expect(await sql.query('select n from wide where n > ? and (id, 0) not in (?)', [0, pairs], Number)).toEqual([1]);
    expect((await failure(insert(BigInt(big) + 2n, 3, Number))).message).toContain('A Number cannot hold');
  });

  test('a write that returns rows counts them', async () => {
    await fill();
    expect(await db.sql.update('delete from entry where id > ? returning id', [1])).toBe(2);
  });

  test('named parameters come from objects, maps and getters, and not from strings or comments', async () => {
    const named = new NamedParameterSqlTemplate(db.dataSource);
    class Entry {
      id = 3;
      owner = { name: 'c' };
      getName() {
        return ':id';
      }
    }
    const rows = [{ id: 1, name: 'a' }, new Map(Object.entries({ id: 2, name: 'b' })), new Entry()];
    expect(await named.batchUpdate('insert into entry (id, name) values (:id,:name)', rows)).toEqual([1, 1, 1]);
    const query =
      "select id from entry /* :no */ where id in (:ids) and (name=:name or name = ':id' or name = :name) order by id";
    expect(await named.query(query, { ids: [1, 2, 3], name: 'a' }, Number)).toEqual([1, 3]);
    expect(await named.update('update entry set name = :owner.name where id = :id', new Entry())).toBe(1);
    await expect(named.query(query, { ids: [], nmae: 'a' })).rejects.toThrow(
      "no value for :name. Did you mean 'nmae'?",
    );
    if (db.dataSource.dialect === 'postgresql')
      expect(await named.queryForValue(`select :a::jsonb ? 'k'`, { a: '{"k": 1}' })).toBe(true);
  });

  test('a row mapper may be an object, or make instances', async () => {
    await fill();
    class Entry {
      entryId = 0;
      isFirst = false;
      setName(name) {
        this.label = name.toUpperCase();
      }
    }
    const query = 'select id as entry_id, name, id = 1 as is_first, 9 as other from entry where id = ?';
    expect(await db.sql.queryForObject(query, [1], new BeanPropertyRowMapper(Entry))).toStrictEqual(
      Object.assign(new Entry(), { entryId: 1, isFirst: true, label: 'A' }),
    );
    const mapper = { mapRow: (row, index) => [row.getInt(1), row.getString('NAME'), row.name, index] };
    expect(await db.sql.query(query, mapper, 2)).toEqual([[2, 'b', 'b', 0]]);
    await expect(db.sql.query('select id from entry', new BeanPropertyRowMapper(Entry))).rejects.toThrow(
      'none of the columns',
    );
    await expect(db.sql.query('select id from entry', [], Entry)).rejects.toThrow('new BeanPropertyRowMapper(Entry)');
  });

  test("JDBC's getters count every column, and take the first of a name", async () => {
    await fill();
    const mapRow = (row) => [1, 2, 3, 4, 'id'].map((column) => row.getString(column)).join();
    const query = 'select a.id, b.id, a.name, 7 from entry a join entry b on b.id = a.id + 1 where a.id = ';
    expect(await db.sql.query(`${query}1`, { mapRow })).toEqual(['1,2,a,7,1']);
    expect(await db.sql.query(`${query}?`, { mapRow }, 2)).toEqual(['2,3,b,7,2']);
  });

  test("XML's scripts run", async () => {
    const script = (name, attributes = '') =>
      `<jdbc:initialize-database ${attributes}><jdbc:script location="${name}"/></jdbc:initialize-database>`;
    const context = await loaded({
      'app.xml': beans(script('a.sql') + script('b.sql', 'ignore-failures="DROPS"')),
      'a.sql': "insert into entry (name) values ('a;'); -- one\ncommit;\ninsert into entry (name) values ('b')",
      'b.sql': "drop table missing; insert into entry (name) values ('c');",
    });
    await context.define('dataSource', { value: db.dataSource }).refresh();
    expect(await db.names()).toEqual(['a;', 'b', 'c']);
  });
}
