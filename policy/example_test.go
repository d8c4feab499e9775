package policy_test

import (
	"fmt"
	"log"

	"github.com/ctconf/ct/policy"
)

// A policy is packed once, with its parameters, and every member loads the
// same bundle.
func Example() {
	const source = `
ct.vars { chair = ct.creator, topic = "" }

ct.poll {
  label = "Next Topic",
  args  = { { name = "text", kind = "text" } },
  rule  = "majority",
  set   = function(s, p) return { topic = p.args.text } end,
}`
	bundle, err := policy.Pack("agenda.lua", source, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	p, err := policy.Load(bundle, "ntoqb4q4pujjcwjafzbs5k2l")
	if err != nil {
		log.Fatal(err)
	}
	item, _ := p.Item("Next Topic")
	fmt.Println(p.Name(), "starts with the chair", p.Vars()["chair"])
	fmt.Println(item.Label, "asks for", item.Args[0].Name)
	// Output:
	// agenda starts with the chair "ntoqb4q4pujjcwjafzbs5k2l"
	// Next Topic asks for text
}
