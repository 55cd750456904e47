-- Made by drizzle-kit from schema.ts. WITHOUT ROWID, AUTOINCREMENT and the trigger were added to its output.
CREATE TABLE `advice` (
	`context_id` text NOT NULL,
	`key` text NOT NULL,
	`errors` integer NOT NULL,
	`own_nanos` real NOT NULL,
	`first_bucket` integer NOT NULL,
	`counts` blob NOT NULL,
	PRIMARY KEY(`context_id`, `key`)
);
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
CREATE INDEX `blocks_by_start` ON `blocks` (`max_start`,`min_start`);--> statement-breakpoint
CREATE TABLE `landmarks` (
	`context_id` text NOT NULL,
	`key` text NOT NULL,
	`start` integer NOT NULL,
	`trace_id` blob NOT NULL,
	PRIMARY KEY(`context_id`, `key`, `start`, `trace_id`)
) WITHOUT ROWID;
--> statement-breakpoint
CREATE TABLE `log` (
	`seq` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`received_at` integer NOT NULL,
	`payload` blob NOT NULL
);
--> statement-breakpoint
CREATE TABLE `milestones` (
	`context_id` text NOT NULL,
	`ref` blob NOT NULL,
	`closes` integer NOT NULL,
	`start` integer NOT NULL,
	`json` text NOT NULL,
	PRIMARY KEY(`context_id`, `ref`)
);
--> statement-breakpoint
CREATE INDEX `milestones_by_start` ON `milestones` (`closes`,`start`,`context_id`);--> statement-breakpoint
CREATE TABLE `parts` (
	`trace` integer NOT NULL,
	`seq` integer NOT NULL,
	`signature` blob NOT NULL,
	`span_ids` blob NOT NULL,
	PRIMARY KEY(`trace`, `seq`)
) WITHOUT ROWID;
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
	`head_span_id` text NOT NULL
);
--> statement-breakpoint
CREATE INDEX `traces_by_start` ON `traces` (`start`);--> statement-breakpoint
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
CREATE INDEX `transactions_by_context` ON `transactions` (`context_id`,`start`,`ref`);--> statement-breakpoint
CREATE INDEX `transactions_by_name` ON `transactions` (`name`,`start`,`ref`);--> statement-breakpoint
CREATE INDEX `transactions_uncommitted` ON `transactions` (`outcome`,`start`,`ref`,`context_id`) WHERE outcome <> 'committed';--> statement-breakpoint
CREATE INDEX `transactions_unexpected` ON `transactions` (`start`,`ref`,`context_id`) WHERE unexpected = 1;--> statement-breakpoint
CREATE INDEX `transactions_long` ON `transactions` (`start`,`ref`,`context_id`) WHERE duration >= 1000000000;--> statement-breakpoint
CREATE TRIGGER `log_is_append_only` BEFORE UPDATE ON `log` BEGIN SELECT RAISE(ABORT, 'The log is append-only'); END;
