-- A run as format 3 stores it, with other outputs and all kinds of variable. Never regenerate it.
PRAGMA application_id = 1296912945;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT,
        margins TEXT, extras TEXT
    );
INSERT INTO "evaluations" VALUES(0,'[0.5, 342.166930677324, 1.0, 1.0]',0,'[0.5, -0.5, 0.5, -0.4]',NULL,'[null, -1.0, -0.4, -0.5]','{"file": "L.msh", "stress": 1.0}');
INSERT INTO "evaluations" VALUES(1,'[0.3, 152.397521630136, 2.2, 0.0]',0,'[0.66, -0.3, 0.66, -0.19999999999999998]',NULL,'[null, -0.84, -0.19999999999999998, -0.7]','{"file": "S.msh", "stress": 0.6}');
INSERT INTO "evaluations" VALUES(2,'[0.6, 9.921280767516, 2.2, 1.0]',0,'[1.32, -0.6, 1.32, -0.4]',NULL,'[null, -0.17999999999999994, -0.5, -0.4]','{"file": "L.msh", "stress": 1.2}');
INSERT INTO "evaluations" VALUES(3,'[0.3, 283.834333234224, 1.0, 0.0]',0,'[0.3, -0.3, 0.3, -0.19999999999999998]',NULL,'[null, -1.2, -0.19999999999999998, -0.7]','{"file": "S.msh", "stress": 0.6}');
INSERT INTO "evaluations" VALUES(4,'[0.1, 145.12067512095598, 1.0, 0.0]',0,'[0.1, -0.1, 0.1, 0.0]',NULL,'[null, -1.4, 0.0, -0.9]','{"file": "S.msh", "stress": 0.2}');
INSERT INTO "evaluations" VALUES(5,'[0.8, 100.94715287496001, 1.0, 1.0]',0,'[0.8, -0.8, 0.8, -0.19999999999999996]',NULL,'[null, -0.7, -0.7000000000000001, -0.19999999999999996]','{"file": "L.msh", "stress": 1.6}');
INSERT INTO "evaluations" VALUES(6,'[1.0, 260.92437867846, 2.2, 0.0]',0,'[2.2, -1.0, 2.2, 0.0]',NULL,'[null, 0.7000000000000002, -0.9, 0.0]','{"file": "S.msh", "stress": 2.0}');
INSERT INTO "evaluations" VALUES(7,'[0.1, 349.173148757796, 2.2, 0.0]',0,'[0.22000000000000003, -0.1, 0.22000000000000003, 0.0]',NULL,'[null, -1.28, 0.0, -0.9]','{"file": "S.msh", "stress": 0.2}');
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "d", "type": "real", "low": 0.0, "high": 1.0, "log": false, "step": 0.1}, {"name": "angle", "type": "real", "low": 0.0, "high": 360.0, "log": false, "periodic": true}, {"name": "R", "type": "ordered", "choices": [1, 2.2]}, {"name": "size", "type": "ordered", "choices": ["S", "L"]}], "objectives": [{"name": "a", "direction": "min"}, {"name": "b", "direction": "min"}], "constraints": [{"name": "a", "at_most": 1.5, "at_least": null, "equals": null, "tolerance": null}, {"name": "g2", "at_most": null, "at_least": null, "equals": null, "tolerance": null}]}');
INSERT INTO "meta" VALUES('settings','{"algorithm": "mmoim-plus", "budget": 8, "size": 20, "seed": 1, "tolerance": null, "batch_size": null, "parameters": {}}');
INSERT INTO "meta" VALUES('base','0');
INSERT INTO "meta" VALUES('fingerprints','[null, "82f8f61119978a05"]');
INSERT INTO "meta" VALUES('ending','{"finished": 8, "solutions": [0, 1, 2, 3, 4, 5, 7], "stop_reason": "budget"}');
COMMIT;
