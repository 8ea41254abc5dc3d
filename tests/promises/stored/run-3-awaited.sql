-- Ask and tell, with awaited and given points, as release 0.2.0 stored it. Never regenerate it.
PRAGMA application_id = 1296912945;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT,
        margins TEXT, extras TEXT
    );
INSERT INTO "evaluations" VALUES(0,'[0.047286498801026866, 1.8018547853037412]',0,'[0.6452071096833685, 1.5506341120813147]',NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(1,'[-1.423361549121465, 1.7945977885489754]',0,'[2.657343745084379, 6.504066843327309]',NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(2,'[-0.7526741919580582, -0.3066942041096974]',0,'[1.0471913658548018, 3.552539749770918]',NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(3,'[1.310810375281767, -0.3632034545233549]',0,'[2.123733680277316, 0.5021129297137817]',NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(4,'[0.19837475069223798, -1.8897635470277265]',0,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(5,'[1.0140524346992263, 0.15257325287711287]',0,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(6,'[0.5, 1.0]',1,'[0.25, 0.25]',NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(7,'[-0.6810731340036313, 1.1537148137136173]',0,NULL,NULL,NULL,NULL);
INSERT INTO "evaluations" VALUES(8,'[-0.7872206828334201, -0.18600844207739398]',0,NULL,NULL,NULL,NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "x1", "type": "real", "low": -2.0, "high": 2.0, "log": false}, {"name": "x2", "type": "real", "low": -2.0, "high": 2.0, "log": false}], "objectives": [], "constraints": []}');
INSERT INTO "meta" VALUES('settings','{"algorithm": "mmoim-plus", "budget": 40, "size": 20, "seed": 1, "tolerance": null, "batch_size": null, "parameters": {}}');
INSERT INTO "meta" VALUES('base','0');
INSERT INTO "meta" VALUES('fingerprints','[]');
COMMIT;
