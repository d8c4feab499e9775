package policies_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/ctconf/ct/policies"
)

func Example() {
	source, err := policies.Files.ReadFile("chaired.lua")
	if err != nil {
		log.Fatal(err)
	}
	summary, _, _ := strings.Cut(string(source), "\n")
	fmt.Println(summary)
	// Output: -- The chair decides who speaks.
}
