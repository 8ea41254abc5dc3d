-- A study of one objective, as release 0.2.0 stored it. Never regenerate it.
PRAGMA application_id = 1296913201;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('layout','{"name": "study", "seeds": [1, 2], "published": null, "groups": {}, "pictures": [], "references": "computed", "cells": [{"row": "F2", "label": "mmoim-plus", "setup": "{\"algorithm\": \"mmoim-plus\", \"budget\": 300, \"class\": \"MMOIMPlus\", \"parameters\": {}, \"problem\": [\"cec2013/F2\", 1, 1], \"size\": 20, \"tolerance\": null}", "refusal": null}]}');
CREATE TABLE runs (
        setup TEXT NOT NULL, seed INTEGER NOT NULL, release TEXT NOT NULL, seconds REAL,
        error TEXT, scored_on TEXT, scores TEXT, n_solutions INTEGER, X BLOB, F BLOB,
        PRIMARY KEY (setup, seed)
    );
INSERT INTO "runs" VALUES('{"algorithm": "mmoim-plus", "budget": 300, "class": "MMOIMPlus", "parameters": {}, "problem": ["cec2013/F2", 1, 1], "size": 20, "tolerance": null}',1,'0.2.0',3.32545389000074465002e-01,NULL,'e3b0c44298fc1c14','{"peak_ratio": 0.6, "f1": 0.75, "finest_peak_ratio": 0.6, "finest_f1": 0.75}',3,X'6F6F32333333D33FD4FEFFFFFFFFDF3FA3C4E3CCCCCCEC3F',X'000000000000F03F000000000000F03F000000000000F03F');
INSERT INTO "runs" VALUES('{"algorithm": "mmoim-plus", "budget": 300, "class": "MMOIMPlus", "parameters": {}, "problem": ["cec2013/F2", 1, 1], "size": 20, "tolerance": null}',2,'0.2.0',3.54583560000037323334e-01,NULL,'e3b0c44298fc1c14','{"peak_ratio": 0.6, "f1": 0.75, "finest_peak_ratio": 0.6, "finest_f1": 0.75}',3,X'0FE49A999999B93F871B00000000E03FB17ACDCCCCCCEC3F',X'000000000000F03F000000000000F03F000000000000F03F');
COMMIT;
