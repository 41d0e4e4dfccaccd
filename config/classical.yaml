# Pickers from the literature, with no fitted weights. Copy these lines into a study's config, or
# run `snakemake --configfile study.yaml config/classical.yaml`. The demo runs them as a scenario.
pick_p: {picker: aic}    # Maeda (1985)
pick_s: {picker: diehl}  # polarization and AR-AIC: Diehl and others (2009)
