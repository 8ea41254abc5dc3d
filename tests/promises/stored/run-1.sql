-- A run as format 1 stores it. Every release must open this; never regenerate it.
PRAGMA application_id = 1296912945;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        id INTEGER PRIMARY KEY, x TEXT NOT NULL, given INTEGER NOT NULL, outputs TEXT, error TEXT
    );
INSERT INTO "evaluations" VALUES(0,'[2.0, 2.0, 0.0]',1,'[4.0, 4.0, 2.0]',NULL);
INSERT INTO "evaluations" VALUES(1,'[1.0, 1.0, 2.0]',0,NULL,'ZeroDivisionError: division by zero');
INSERT INTO "evaluations" VALUES(2,'[0.7885519075630156, 3.0, 1.0]',0,'[2.3656557226890467, 0.6218141109212707, 3.0]',NULL);
INSERT INTO "evaluations" VALUES(3,'[0.358134989566354, 5.0, 0.0]',0,'[1.7906749478317698, 0.12826067075169248, 5.0]',NULL);
INSERT INTO "evaluations" VALUES(4,'[0.15344328306679483, 5.0, 1.0]',0,'[0.7672164153339742, 0.023544841118316527, 5.0]',NULL);
INSERT INTO "evaluations" VALUES(5,'[0.25821440928939016, 3.0, 2.0]',0,'[0.7746432278681705, 0.0666746811646687, 3.0]',NULL);
INSERT INTO "evaluations" VALUES(6,'[5.955958810304447, 2.0, 0.0]',0,'[11.911917620608895, 35.47344535004317, 2.0]',NULL);
INSERT INTO "evaluations" VALUES(7,'[0.21478637874111106, 3.0, 2.0]',0,'[0.6443591362233332, 0.04613318849272, 3.0]',NULL);
INSERT INTO "evaluations" VALUES(8,'[0.21281602179837256, 3.0, 1.0]',0,'[0.6384480653951177, 0.045290659134085386, 3.0]',NULL);
INSERT INTO "evaluations" VALUES(9,'[1.0962360078255666, 1.0, 2.0]',0,'[1.0962360078255666, 1.2017333848533358, 1.0]',NULL);
INSERT INTO "evaluations" VALUES(10,'[0.16765350548195423, 5.0, 0.0]',0,'[0.8382675274097712, 0.028107697900387658, 5.0]',NULL);
INSERT INTO "evaluations" VALUES(11,'[0.8621221170113637, 1.0, 2.0]',0,'[0.8621221170113637, 0.7432545446401554, 1.0]',NULL);
INSERT INTO "evaluations" VALUES(12,'[0.24939403400788385, 4.0, 1.0]',0,'[0.9975761360315354, 0.062197384198725524, 4.0]',NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('problem','{"name": "", "variables": [{"name": "x", "type": "real", "low": 0.1, "high": 10.0, "log": true}, {"name": "n", "type": "integer", "low": 1, "high": 5, "log": false}, {"name": "kind", "type": "categorical", "choices": ["a", "b", 3]}], "objectives": [{"name": "gain", "direction": "max"}, {"name": "cost", "direction": "min"}], "constraints": [{"name": "load", "at_most": 4.0, "at_least": null, "equals": null, "tolerance": null}]}');
INSERT INTO "meta" VALUES('settings','{"algorithm": "mmoim-plus", "budget": 12, "size": 4, "seed": 1, "tolerance": null, "batch_size": null, "parameters": {}}');
INSERT INTO "meta" VALUES('base','2');
INSERT INTO "meta" VALUES('ending','{"finished": 13, "solutions": [0, 2, 6, 7], "stop_reason": "budget"}');
COMMIT;
