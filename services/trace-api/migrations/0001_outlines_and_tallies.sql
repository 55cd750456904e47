-- The log stays as it is. The projections are dropped, and the row in `replay` has them made again from the log.
-- The tables were made by drizzle-kit from schema.ts. WITHOUT ROWID was added to its output.
DROP TABLE IF EXISTS `advice`;
--> statement-breakpoint
DROP TABLE IF EXISTS `blocks`;
--> statement-breakpoint
DROP TABLE IF EXISTS `landmarks`;
--> statement-breakpoint
DROP TABLE IF EXISTS `milestones`;
--> statement-breakpoint
DROP TABLE IF EXISTS `parts`;
--> statement-breakpoint
DROP TABLE IF EXISTS `totals`;
--> statement-breakpoint
DROP TABLE IF EXISTS `trace_ids`;
--> statement-breakpoint
DROP TABLE IF EXISTS `traces`;
--> statement-breakpoint
DROP TABLE IF EXISTS `transactions`;
--> statement-breakpoint
CREATE TABLE `blocks` (
	`id` integer PRIMARY KEY NOT NULL,
	`min_start` integer NOT NULL,
	`max_start` integer NOT NULL,
	`min_duration` integer NOT NULL,
	`max_duration` integer NOT NULL,
	`signature` blob NOT NULL
);
--> statement-breakpoint
CREATE INDEX `blocks_by_start` ON `blocks` (`max_start`,`min_start`);
--> statement-breakpoint
CREATE TABLE `damaged` (
	`seq` integer PRIMARY KEY NOT NULL
);
--> statement-breakpoint
CREATE TABLE `envelopes` (
	`hash` text PRIMARY KEY NOT NULL,
	`last_seq` integer NOT NULL,
	`bytes` blob NOT NULL
);
--> statement-breakpoint
CREATE INDEX `envelopes_by_last_seq` ON `envelopes` (`last_seq`);
--> statement-breakpoint
CREATE TABLE `landmarks` (
	`context_id` text NOT NULL,
	`key` text NOT NULL,
	`start` integer NOT NULL,
	`trace_id` blob NOT NULL,
	`seq` integer NOT NULL,
	PRIMARY KEY(`context_id`, `key`, `start`, `trace_id`, `seq`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `lives` (
	`process_id` text PRIMARY KEY NOT NULL,
	`ended` integer NOT NULL,
	`end` integer NOT NULL,
	`seq` integer NOT NULL,
	`json` text NOT NULL
);
--> statement-breakpoint
CREATE TABLE `milestones` (
	`context_id` text NOT NULL,
	`ref` blob NOT NULL,
	`closes` integer NOT NULL,
	`seq` integer NOT NULL,
	`arrival` integer NOT NULL,
	`start` integer NOT NULL,
	`json` text NOT NULL,
	PRIMARY KEY(`context_id`, `ref`)
);
--> statement-breakpoint
CREATE INDEX `milestones_by_arrival` ON `milestones` (`closes`,`arrival`,`start`,`context_id`);
--> statement-breakpoint
CREATE TABLE `outlines` (
	`trace` integer NOT NULL,
	`seq` integer NOT NULL,
	`start` integer NOT NULL,
	`end` integer NOT NULL,
	`span_count` integer NOT NULL,
	`error_count` integer NOT NULL,
	`open_count` integer NOT NULL,
	`head_has_parent` integer NOT NULL,
	`head_start` integer NOT NULL,
	`head_end` integer NOT NULL,
	`head_span_id` text NOT NULL,
	`weight` integer NOT NULL,
	`rim` blob NOT NULL,
	`core` blob NOT NULL,
	PRIMARY KEY(`trace`, `seq`)
);
--> statement-breakpoint
CREATE TABLE `parts` (
	`trace` integer NOT NULL,
	`seq` integer NOT NULL,
	`signature` blob NOT NULL,
	`span_ids` blob NOT NULL,
	PRIMARY KEY(`trace`, `seq`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `replay` (
	`seq` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `rivals` (
	`trace` integer NOT NULL,
	`span_id` blob NOT NULL,
	`seq` integer NOT NULL,
	PRIMARY KEY(`trace`, `span_id`, `seq`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `tallies` (
	`owner` text NOT NULL,
	`kind` text NOT NULL,
	`key` text NOT NULL,
	`first_seq` integer NOT NULL,
	`last_seq` integer NOT NULL,
	`errors` integer NOT NULL,
	`sum` real NOT NULL,
	`first_bucket` integer NOT NULL,
	`counts` blob NOT NULL,
	`examples` text NOT NULL,
	PRIMARY KEY(`owner`, `kind`, `key`)
);
--> statement-breakpoint
CREATE TABLE `totals` (
	`id` integer PRIMARY KEY NOT NULL,
	`spans` integer NOT NULL,
	`traces` integer NOT NULL
);
--> statement-breakpoint
CREATE TABLE `trace_ids` (
	`trace_id` blob PRIMARY KEY NOT NULL,
	`trace` integer NOT NULL
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `traces` (
	`id` integer PRIMARY KEY NOT NULL,
	`trace_id` blob NOT NULL,
	`start` integer NOT NULL,
	`end` integer NOT NULL,
	`span_count` integer NOT NULL,
	`error_count` integer NOT NULL,
	`open_count` integer NOT NULL,
	`name` text NOT NULL,
	`service` text NOT NULL,
	`event` text,
	`context_id` text,
	`head_has_parent` integer NOT NULL,
	`head_start` integer NOT NULL,
	`head_end` integer NOT NULL,
	`head_span_id` text NOT NULL,
	`weight` integer NOT NULL,
	`outlined` integer NOT NULL
);
--> statement-breakpoint
CREATE INDEX `traces_by_start` ON `traces` (`start`);
--> statement-breakpoint
CREATE TABLE `transactions` (
	`start` integer NOT NULL,
	`ref` blob NOT NULL,
	`context_id` text,
	`name` text NOT NULL,
	`outcome` text NOT NULL,
	`unexpected` integer NOT NULL,
	`duration` integer NOT NULL,
	PRIMARY KEY(`start`, `ref`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE INDEX `transactions_by_context` ON `transactions` (`context_id`,`start`,`ref`);
--> statement-breakpoint
CREATE INDEX `transactions_by_name` ON `transactions` (`name`,`start`,`ref`);
--> statement-breakpoint
CREATE INDEX `transactions_uncommitted` ON `transactions` (`outcome`,`start`,`ref`,`context_id`) WHERE outcome <> 'committed';
--> statement-breakpoint
CREATE INDEX `transactions_unexpected` ON `transactions` (`start`,`ref`,`context_id`) WHERE unexpected = 1;
--> statement-breakpoint
CREATE INDEX `transactions_long` ON `transactions` (`start`,`ref`,`context_id`) WHERE duration >= 1000000000;
--> statement-breakpoint
INSERT INTO `replay` SELECT 0 WHERE EXISTS (SELECT 1 FROM `log`);
