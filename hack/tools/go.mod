// Pins the generators and installers. They stay out of the product's go.mod.
module github.com/sense-operator/sense/hack/tools

go 1.26.0
