-- A study as format 1 stores it. Every release must open this; never regenerate it.
PRAGMA application_id = 1296913201;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('layout','{"name": "study", "seeds": [1, 2], "published": null, "groups": {}, "pictures": [], "references": "computed", "cells": [{"row": "MMF1", "label": "mmoim", "setup": "{\"algorithm\": \"mmoim\", \"budget\": 20, \"class\": \"MMOIM\", \"parameters\": {\"clone_scale\": 10, \"manifold\": true, \"max_subpop\": 10, \"mutation_rate\": null, \"n_subpops\": null, \"printed\": false, \"sample_scale\": 10}, \"problem\": [\"cec2019/MMF1\", 2, 2], \"size\": 3, \"tolerance\": null}", "refusal": null}]}');
CREATE TABLE runs (
        setup TEXT NOT NULL, seed INTEGER NOT NULL, release TEXT NOT NULL, seconds REAL,
        error TEXT, scored_on TEXT, scores TEXT, n_solutions INTEGER, X BLOB, F BLOB,
        PRIMARY KEY (setup, seed)
    );
INSERT INTO "runs" VALUES('{"algorithm": "mmoim", "budget": 20, "class": "MMOIM", "parameters": {"clone_scale": 10, "manifold": true, "max_subpop": 10, "mutation_rate": null, "n_subpops": null, "printed": false, "sample_scale": 10}, "problem": ["cec2019/MMF1", 2, 2], "size": 3, "tolerance": null}',1,'0.1.0',6.90849089996845577843e-02,NULL,'0d80098304b68df9','{"igdx": 0.5889045287777803, "igdf": 0.29110462756868555, "cover_rate": 0.3435817237090646, "psp": 0.5834251681204393, "hypervolume": 0.5474800372803952, "papers_hv": 0.4310978600918125}',3,X'B31718DFD4DFFC3F5E6671D6CAD4E43F90019A2EB0FBF83F2A85A283B678E5BF64703F37B3B2FE3F4CD3F3822194C4BF',X'68423F075901C93F79C440CB320BE33FC0F997453F11DC3F8086638CC94EDD3FC0F9088CCCD4B43F5AC19FFEEEF70040');
INSERT INTO "runs" VALUES('{"algorithm": "mmoim", "budget": 20, "class": "MMOIM", "parameters": {"clone_scale": 10, "manifold": true, "max_subpop": 10, "mutation_rate": null, "n_subpops": null, "printed": false, "sample_scale": 10}, "problem": ["cec2019/MMF1", 2, 2], "size": 3, "tolerance": null}',2,'0.1.0',1.27532399983465438708e-03,NULL,'0d80098304b68df9','{"igdx": 0.7429375091190872, "igdf": 0.15127901205434002, "cover_rate": 0.41628930294716854, "psp": 0.5603288269033143, "hypervolume": 0.6456430740064469, "papers_hv": 0.6456430740064469}',3,X'6BCD1A69205FF83F480272CE0ACBD9BFA99AE19F901E0040DC95780E9187D4BF01942DFD2E030640C8488B83A752ECBF',X'54CA945B7E83DE3F6787769755DDD33F00A99AE19F908E3F96CA5858BC35EC3F0450B6F4BB0CE83FF759C7A89863C43F');
COMMIT;
