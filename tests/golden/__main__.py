import json

from flowplan.runtime.cluster import local_client
from tests.golden import PATH, models, planned, routed

if __name__ == "__main__":
    with local_client(2, "127.0.0.1:0") as client:
        results = {
            name: {"route": routed(options), "plan": planned(options, client)}
            for name, options in models().items()
        }
    rows = (f"{json.dumps(name)}: {json.dumps(result)}" for name, result in results.items())
    PATH.write_text("{\n" + ",\n".join(rows) + "\n}\n")
