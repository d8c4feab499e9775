package main

import (
	"bytes"
	"os"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// A template may call any method by name, so the linker then keeps them all.
// That adds 5 MB to the program, and 4 to each process.
func TestNoTemplateIsLinked(t *testing.T) {
	program, err := os.ReadFile(testenv.CT(t))
	if err != nil {
		t.Fatal(err)
	}
	if bytes.Contains(program, []byte("text/template.(*state).evalField")) {
		t.Error("something executes a text/template, such as one of cobra's Set...Template")
	}
}
