-- Builds of which some failed for good, in decision format 2. Never regenerate it.
PRAGMA application_id = 1296909361;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        x TEXT PRIMARY KEY, outputs TEXT, margins TEXT, extras TEXT, error TEXT,
        is_confirmed INTEGER NOT NULL DEFAULT 0
    );
INSERT INTO "evaluations" VALUES('[0.977232534474364]','[0.02405298379103211]','[]','{}',NULL,1);
INSERT INTO "evaluations" VALUES('[1.0150881910728606]','[0.02184881076829064]','[]','{}',NULL,1);
INSERT INTO "evaluations" VALUES('[0.8978172260983712]','[0.09521321281495043]','[]','{}',NULL,1);
INSERT INTO "evaluations" VALUES('[0.8131766463470523]','[0.2494946452657854]','[]','{}',NULL,1);
INSERT INTO "evaluations" VALUES('[1.048844834236441]','[0.04003020591815123]','[]','{}',NULL,1);
INSERT INTO "evaluations" VALUES('[0.9424660412509507]','[0.04497959432714536]','[]','{}',NULL,1);
INSERT INTO "evaluations" VALUES('[1.0685906311542521]',NULL,NULL,'{}','the objective returned NaN',1);
INSERT INTO "evaluations" VALUES('[1.1156100077932813]',NULL,NULL,'{}','the objective returned NaN',1);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "x1", "type": "real", "low": -2.0, "high": 2.0, "log": false}], "objectives": [{"name": "sum_of_squares", "direction": "min"}], "constraints": [], "residuals": true, "limits": []}');
INSERT INTO "meta" VALUES('outcomes','{"Robustness": {"title": "8 builds of each design, with the same errors", "header": ["design", "design 1"], "rows": [["builds that pass", "75%"], ["95% interval", "34.9% to 96.8%"], ["refused by the model", "25%"], ["sum_of_squares", "0.07927 \u00b1 0.088"], ["errors that matter", "x1 100%"]], "notes": ["An objective is its mean \u00b1 one standard deviation.", "This took 8 evaluations.", "2 failed, most often since: the objective returned NaN"]}}');
INSERT INTO "meta" VALUES('model','{"digest": "a1bea9b261d25a255743ab94d7cfc28a0d5331e2242c9bec13d2f359d10b6b23", "seconds": 0.0001875583333458053, "n_values": 3}');
COMMIT;
