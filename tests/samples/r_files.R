# Writes the R files of this folder: Rscript r_files.R
library(bnlearn)
garden <- read.bif("garden.bif")
saveRDS(garden, "garden.rds")

# The same network as R users leave it: axes and states in another order than the node's own, and a row of NaN.
shuffled <- unclass(garden)
table <- shuffled$Crop$prob
shuffled$Crop$prob <- aperm(table[, rev(seq_len(dim(table)[2])), ], c(1, 3, 2))
class(shuffled) <- class(garden)
unseen <- bn.fit(model2network("[a][b|a]"), data.frame(a = factor("x", c("x", "y")), b = factor("u", c("u", "v"))))
helper <- compiler::cmpfun(function(x) for (i in x) if (i > 1) print(function(y) y + i))
models <- list(unseen = unseen, formula = y ~ x, scope = new.env(), graph = empty.graph("a"), z = 1i, bytes = raw(2))
save(helper, models, shuffled, file = "garden.rda", compress = "xz")

patients <- data.frame(
  id = 1:6, code = as.character(11:16), smoke = factor(c("yes", "no", NA, "no", "yes", "no"), c("yes", "no", "once")),
  xray = c(TRUE, FALSE, NA, TRUE, TRUE, FALSE), dose = c(1.25, 2.5, NA, 1e-7, 1.25, 1000.125),
  day = as.Date("2024-02-28") + 0:5, town = iconv("Köln", "UTF-8", "latin1")
)
patients$notes <- as.list(1:6)
other <- data.frame(a = 1)
save(patients, other, file = "patients.rda", compress = "bzip2")
