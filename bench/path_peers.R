# Times glmnet for bench/paths.py, whose PeerProcess describes the exchange.
suppressMessages(library(glmnet))
setwd(commandArgs(trailingOnly = TRUE)[1])
read_values <- function(name) readBin(name, "double", file.size(name) / 8)

y <- read_values("y")
penalties <- read_values("penalties") / length(y)
folds <- read_values("folds") + 1
x <- if (file.exists("starts")) {
  starts <- read_values("starts")
  Matrix::sparseMatrix(
    i = read_values("rows"), p = starts, x = read_values("entries"),
    dims = c(length(y), length(starts) - 1), index1 = FALSE
  )
} else {
  matrix(read_values("entries"), nrow = length(y))
}

orders <- file("stdin", "r")
while (length(order <- readLines(orders, 1)) > 0) {
  words <- strsplit(order, " ")[[1]]
  options <- list(
    quote(x), quote(y), lambda = penalties, standardize = FALSE, thresh = as.numeric(words[2]),
    maxit = 1e7
  )
  invisible(gc())
  start <- Sys.time()
  fit <- if (words[1] == "path") {
    do.call(glmnet, options)
  } else {
    do.call(cv.glmnet, c(options, list(foldid = folds)))$glmnet.fit
  }
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  writeBin(as.vector(as.matrix(fit$beta)), "answers")
  cat(seconds, "\n")
  flush(stdout())
}
