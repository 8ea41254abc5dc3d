-- A finished run with a tour, a subset and an array of interchangeable items, in run format 4. Never regenerate it.
PRAGMA application_id = 1296912945;
PRAGMA user_version = 4;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT,
        margins TEXT, extras TEXT, finished_at INTEGER, replicate INTEGER NOT NULL DEFAULT 0,
        residuals BLOB, jacobian BLOB
    );
INSERT INTO "evaluations" VALUES(0,'[0.0, 3.0, 1.0, 2.0, 4.0, 0.0, 1.0, 0.0, 1.0, 0.0, 3.0]',0,'[7.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,'[0.0, 2.0, 3.0, 1.0, 4.0, 0.0, 1.0, 0.0, 1.0, 1.0, 3.0]',0,'[8.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(2,'[0.0, 1.0, 2.0, 3.0, 4.0, 0.0, 0.0, 1.0, 1.0, 0.0, 2.0]',0,'[7.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(3,'[0.0, 1.0, 4.0, 3.0, 2.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0]',0,'[8.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(4,'[0.0, 3.0, 2.0, 1.0, 4.0, 1.0, 0.0, 1.0, 0.0, 0.0, 3.0]',0,'[5.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(5,'[0.0, 3.0, 2.0, 1.0, 4.0, 0.0, 0.0, 1.0, 1.0, 1.0, 3.0]',0,'[9.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(6,'[0.0, 1.0, 2.0, 3.0, 4.0, 0.0, 1.0, 0.0, 1.0, 0.0, 2.0]',0,'[6.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(7,'[0.0, 2.0, 1.0, 3.0, 4.0, 1.0, 0.0, 1.0, 0.0, 0.0, 3.0]',0,'[5.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(8,'[0.0, 1.0, 3.0, 2.0, 4.0, 0.0, 1.0, 1.0, 0.0, 1.0, 2.0]',0,'[6.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(9,'[0.0, 1.0, 4.0, 2.0, 3.0, 1.0, 0.0, 1.0, 0.0, 0.0, 3.0]',0,'[5.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(10,'[0.0, 1.0, 3.0, 4.0, 2.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0]',0,'[8.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(11,'[0.0, 2.0, 1.0, 3.0, 4.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0]',0,'[2.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(12,'[0.0, 2.0, 4.0, 1.0, 3.0, 1.0, 0.0, 1.0, 0.0, 1.0, 3.0]',0,'[6.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(13,'[0.0, 1.0, 3.0, 4.0, 2.0, 1.0, 0.0, 1.0, 0.0, 2.0, 2.0]',0,'[6.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(14,'[0.0, 1.0, 2.0, 4.0, 3.0, 1.0, 0.0, 1.0, 0.0, 1.0, 2.0]',0,'[5.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(15,'[0.0, 1.0, 3.0, 4.0, 2.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0]',0,'[6.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(16,'[0.0, 1.0, 3.0, 2.0, 4.0, 0.0, 1.0, 1.0, 0.0, 1.0, 3.0]',0,'[7.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(17,'[0.0, 1.0, 2.0, 4.0, 3.0, 1.0, 1.0, 0.0, 0.0, 2.0, 2.0]',0,'[5.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(18,'[0.0, 2.0, 4.0, 1.0, 3.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]',0,'[1.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(19,'[0.0, 1.0, 2.0, 3.0, 4.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0]',0,'[4.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(20,'[0.0, 1.0, 4.0, 3.0, 2.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0]',0,'[4.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(21,'[0.0, 2.0, 1.0, 4.0, 3.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0]',0,'[6.0]',NULL,NULL,NULL,22,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(22,'[0.0, 3.0, 1.0, 2.0, 4.0, 0.0, 0.0, 1.0, 1.0, 1.0, 3.0]',0,'[9.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(23,'[0.0, 1.0, 2.0, 3.0, 4.0, 0.0, 0.0, 1.0, 1.0, 0.0, 3.0]',0,'[8.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(24,'[0.0, 1.0, 4.0, 3.0, 2.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]',0,'[1.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(25,'[0.0, 2.0, 4.0, 1.0, 3.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0]',0,'[3.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(26,'[0.0, 2.0, 3.0, 1.0, 4.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]',0,'[1.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(27,'[0.0, 1.0, 4.0, 2.0, 3.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]',0,'[1.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(28,'[0.0, 3.0, 1.0, 2.0, 4.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]',0,'[1.0]',NULL,NULL,NULL,30,0,NULL,NULL);
INSERT INTO "evaluations" VALUES(29,'[0.0, 2.0, 4.0, 1.0, 3.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0]',0,'[2.0]',NULL,NULL,NULL,30,0,NULL,NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "tour", "type": "permutation", "items": ["a", "b", "c", "d", "e"], "tour": true}, {"name": "kit", "type": "subset", "items": [0, 1, 2, 3], "size": [2, 2]}, {"name": "n", "type": "integer", "low": 0, "high": 3, "log": false, "shape": [2]}], "objectives": [{"name": "f1", "direction": "min"}], "constraints": [], "interchangeable": [["n[0]"], ["n[1]"]]}');
INSERT INTO "meta" VALUES('settings','{"algorithm": "mmoim-plus", "budget": 30, "size": 20, "seed": 1, "tolerance": null, "batch_size": null, "parameters": {}}');
INSERT INTO "meta" VALUES('needs','["structure"]');
INSERT INTO "meta" VALUES('fingerprints','[]');
INSERT INTO "meta" VALUES('releases','["0.2.0"]');
INSERT INTO "meta" VALUES('base','0');
INSERT INTO "meta" VALUES('base_evidence','null');
INSERT INTO "meta" VALUES('ending','{"finished": 30, "solutions": [18, 24, 26, 27, 28], "stop_reason": "budget", "evidence": {"n_points": 30, "sample": [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 11, 12, 13, 14, 12, 15, 16, 17, 18, 19, 20, 21], "optima": [], "unfinished": [], "n_starts": 0, "idle": null, "level_pairs": [], "confirmed_from": null}}');
INSERT INTO "meta" VALUES('evidence','{"n_points": 30, "sample": [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 11, 12, 13, 14, 12, 15, 16, 17, 18, 19, 20, 21], "optima": [], "unfinished": [], "n_starts": 0, "idle": null, "level_pairs": [], "confirmed_from": null}');
COMMIT;
