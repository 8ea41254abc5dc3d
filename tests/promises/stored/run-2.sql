-- A run as format 2 stores it, with infeasible designs that lack objectives. Never regenerate it.
PRAGMA application_id = 1296912945;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT,
        margins TEXT
    );
INSERT INTO "evaluations" VALUES(0,'[0.047286498801026866, 1.8018547853037412]',0,'[0.047286498801026866]',NULL,'[null, 0.047286498801026866]');
INSERT INTO "evaluations" VALUES(1,'[-1.423361549121465, 1.7945977885489754]',0,'[2.657343745084379, 6.504066843327309, -1.423361549121465]',NULL,'[null, -1.423361549121465]');
INSERT INTO "evaluations" VALUES(2,'[-0.7526741919580582, -0.3066942041096974]',0,'[1.0471913658548018, 3.552539749770918, -0.7526741919580582]',NULL,'[null, -0.7526741919580582]');
INSERT INTO "evaluations" VALUES(3,'[1.310810375281767, -0.3632034545233549]',0,'[1.310810375281767]',NULL,'[null, 1.310810375281767]');
INSERT INTO "evaluations" VALUES(4,'[0.19837475069223798, -1.8897635470277265]',0,'[0.19837475069223798]',NULL,'[null, 0.19837475069223798]');
INSERT INTO "evaluations" VALUES(5,'[1.0140524346992263, 0.15257325287711287]',0,'[1.0140524346992263]',NULL,'[null, 1.0140524346992263]');
INSERT INTO "evaluations" VALUES(6,'[-0.6810731340036313, 1.1537148137136173]',0,'[0.48748885781654044, 2.849635125823803, -0.6810731340036313]',NULL,'[null, -0.6810731340036313]');
INSERT INTO "evaluations" VALUES(7,'[-0.7872206828334201, -0.18600844207739398]',0,'[1.2822986598499875, 3.8567400255168276, -0.7872206828334201]',NULL,'[null, -0.7872206828334201]');
INSERT INTO "evaluations" VALUES(8,'[-0.6854140254203134, 1.140428527417792]',0,'[0.4895125575556076, 2.8603406083962346, -0.6854140254203134]',NULL,'[null, -0.6854140254203134]');
INSERT INTO "evaluations" VALUES(9,'[-0.971704202768416, -0.3066942041096974]',0,'[1.4248819842928888, 4.3682903898297205, -0.971704202768416]',NULL,'[null, -0.971704202768416]');
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "x1", "type": "real", "low": -2.0, "high": 2.0, "log": false}, {"name": "x2", "type": "real", "low": -2.0, "high": 2.0, "log": false}], "objectives": [], "constraints": [{"name": "g1", "at_most": null, "at_least": null, "equals": null, "tolerance": null}]}');
INSERT INTO "meta" VALUES('settings','{"algorithm": "mmoim-plus", "budget": 10, "size": 20, "seed": 1, "tolerance": null, "batch_size": null, "parameters": {}}');
INSERT INTO "meta" VALUES('base','0');
INSERT INTO "meta" VALUES('ending','{"finished": 10, "solutions": [1, 2, 6, 7, 8, 9], "stop_reason": "budget"}');
COMMIT;
