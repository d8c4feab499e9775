package ui_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ctconf/ct/ui"
)

// Pick takes over the terminal, so this example needs one.
func ExamplePick() {
	listings := make(chan ui.Listing, 1)
	listings <- ui.Listing{Name: "alice", Interface: "eth0", Sessions: []ui.Session{
		{Key: "stand-up", Title: "Stand-up", Detail: "round-table"},
		{Key: "board", Title: "Board", Detail: "parliamentary", Refusal: "Wait for an invitation."},
	}}
	choice, err := ui.Pick(context.Background(), listings, nil) // no invitations to answer
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("chose %q\n", choice.Session)
}
