-- Builds of which three fell in an outage, in decision format 1. Never regenerate it.
PRAGMA application_id = 1296909361;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        x TEXT PRIMARY KEY, outputs TEXT, margins TEXT, extras TEXT, error TEXT
    );
INSERT INTO "evaluations" VALUES('[0.4772325344743639]','[0.22775089196082496, 0.27328582301209703]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.5685906311542521]','[0.32329530583639077, 0.18611404352788655]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.5150881910728606]','[0.2653158445827118, 0.23513946243699052]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.3978172260983712]','[0.1582585453806026, 0.3626240931838602]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.31317664634705233]','[0.09807961181718669, 0.471726319123082]','[]','{}',NULL);
INSERT INTO "evaluations" VALUES('[0.5488448342364408]',NULL,NULL,'{}','ConnectionError: no licence');
INSERT INTO "evaluations" VALUES('[0.6156100077932815]',NULL,NULL,'{}','ConnectionError: no licence');
INSERT INTO "evaluations" VALUES('[0.4424660412509507]',NULL,NULL,'{}','ConnectionError: no licence');
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "p", "variables": [{"name": "x", "type": "real", "low": -2.0, "high": 2.0, "log": false}], "objectives": [{"name": "a", "direction": "min"}, {"name": "b", "direction": "min"}], "constraints": [], "limits": []}');
INSERT INTO "meta" VALUES('outcomes','{"Robustness": {"title": "8 builds of each design, with the same errors", "header": ["design", "design 1"], "rows": [["builds that pass", "62.5%"], ["95% interval", "24.5% to 91.5%"], ["refused by the model", "37.5%"], ["a", "0.2145 \u00b1 0.088"], ["b", "0.3058 \u00b1 0.11"], ["errors that matter", "x 100%"]], "notes": ["An objective is its mean \u00b1 one standard deviation.", "This took 8 evaluations.", "3 failed, most often since: ConnectionError: no licence"]}}');
COMMIT;
