"""The two figures that `make demo` ends with."""

import flowplan
from flowplan.results.case_words import headline

ceiling, real = map(flowplan.open_plan, ("flowplan-out/ceiling", "flowplan-out"))
focus, currency = real.summary["focus"], real.summary["options"]["currency"]
print(f"""
For {real.summary["flights"]} illustrative flights a day across the Atlantic:

  The paper's ceiling   All airlines save {ceiling.saving_percent:.2f}% of their fuel.
  As airlines fly       {headline(focus["airline"], focus["annual"], currency)}.

Open flowplan-out/report.html, and go on with docs/tutorial.md.""")
