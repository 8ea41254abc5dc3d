-- Builds of one design, in decision format 1. Never regenerate it.
PRAGMA application_id = 1296909361;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        x TEXT PRIMARY KEY, outputs TEXT, margins TEXT, extras TEXT, error TEXT
    );
INSERT INTO "evaluations" VALUES('[0.5, 1.0]','[0.25, 0.25]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.4772325344743639, 1.0]','[0.22775089196082496, 0.27328582301209703]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.5685906311542521, 1.0]','[0.32329530583639077, 0.18611404352788655]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.5150881910728606, 1.0]','[0.2653158445827118, 0.23513946243699052]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.3978172260983712, 1.0]','[0.1582585453806026, 0.3626240931838602]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.31317664634705233, 1.0]','[0.09807961181718669, 0.471726319123082]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.5488448342364408, 1.0]','[0.3012306520680262, 0.20354098359514455]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.6156100077932815, 1.0]','[0.37897568169524404, 0.14775566610868116]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.4424660412509507, 1.0]','[0.19577619766028798, 0.3108441151583866]','[]','{}',NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "x1", "type": "real", "low": -2.0, "high": 2.0, "log": false}, {"name": "x2", "type": "real", "low": -2.0, "high": 2.0, "log": false}], "constraints": [], "limits": []}');
INSERT INTO "meta" VALUES('outcomes','{"Robustness": {"title": "8 builds of each design, with the same errors", "header": ["design", "design 1"], "rows": [["f1", "0.2436 \u00b1 0.092"], ["f2", "0.2739 \u00b1 0.11"], ["errors that matter", "x1 100%"]], "notes": ["An objective is its mean \u00b1 one standard deviation.", "This took 8 evaluations."]}}');
COMMIT;
