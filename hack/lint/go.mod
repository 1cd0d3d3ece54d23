// Pins golangci-lint alone, because its linters break when their dependencies move.
module github.com/sense-operator/sense/hack/lint

go 1.26.0
