# gstat on one case: Rscript gstat.R CASE NEIGHBOURS. Prints its seconds, and writes answer.csv.
suppressMessages({ library(sp); library(gstat) })
arguments <- commandArgs(TRUE)
placed <- function(file) { table <- read.csv(file); coordinates(table) <- ~ x + y; table }
samples <- placed("samples.csv")
targets <- placed("targets.csv")
model <- vgm(400, "Exp", 15000, 4)
nearest <- if (arguments[2] == "0") Inf else as.integer(arguments[2])

mean_annual_depth <- function() {
  total <- 0
  months <- split(samples, samples$month)
  for (month in months) {
    month <- remove.duplicates(month)
    month$z <- log10(month$z + 1)
    fitted <- suppressWarnings(fit.variogram(variogram(z ~ 1, month), vgm("Sph")))
    found <- krige(z ~ 1, month, targets, fitted, debug.level = 0)
    total <- total + pmax(10^(found$var1.pred + found$var1.var / 2) - 1, 0)
  }
  data.frame(12 * total / length(months))
}

seconds <- system.time(answer <- switch(arguments[1],
  kriging = krige(z ~ 1, samples, targets, model, nmax = nearest, debug.level = 0)@data,
  loo = krige.cv(z ~ 1, samples, model, verbose = FALSE)@data[1:2],
  wateryield = mean_annual_depth()
))[["elapsed"]]
write.csv(answer, "answer.csv", row.names = FALSE)
cat(seconds, "\n")
