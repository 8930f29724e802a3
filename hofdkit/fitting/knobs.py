import json
import os

K = dict(support=2.0, pen=0.5, se=0.5, extend=1, fresh=60, cap=10, ridge=0.0)
K.update(json.loads(os.environ.get("K", "{}")))
