drawPlots().then(() => { document.body.dataset.drawn = "yes"; });
