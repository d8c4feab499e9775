package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/conference/store"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/member"
)

func keptCommand() *cobra.Command {
	var name string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "kept [FILE|TITLE]",
		Short: "Show what is kept of your sessions",
		Long: fmt.Sprintf(`List the sessions that you have joined under a name, or show what is kept of one:
its title, policy and chair, who was admitted and removed, and whether you hold
a ticket. An id from the list will do for a title.

The latest %d open sessions are kept. One that is private or has a removal stays
until you use ct forget.`, store.MaxOpen),
		Example: `  ct kept
  ct kept board.sdp
  ct kept "Board" --name bob --json`,
		Args: optionalArg,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return listKept(cmd, name, asJSON)
			}
			_, e, err := findKept(name, args[0])
			switch {
			case err != nil || e.Fault != nil:
				return cmp.Or(err, e.Fault)
			case asJSON:
				return summariseKept(e).writeJSON(cmd.OutOrStdout())
			}
			return summariseKept(e).writeText(cmd.OutOrStdout())
		},
	}
	nameFlag(cmd, &name)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a session")
	return cmd
}

func listKept(cmd *cobra.Command, name string, asJSON bool) error {
	st, kept, err := openKept(name)
	switch {
	case err != nil:
		return err
	case asJSON:
		for _, e := range kept {
			err = cmp.Or(err, summariseKept(e).writeJSON(cmd.OutOrStdout()))
		}
		return err
	case len(kept) == 0:
		warn(cmd)("nothing is kept for " + name + otherNames(st))
		return nil
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tJOINED\tACCESS\tTICKET\tREMOVED\tTITLE") // the title last, as its width is unknown
	for _, e := range kept {
		if r := e.Record; r == nil {
			fmt.Fprintf(table, "%v\tunreadable\t-\t-\t-\t%s\n", e.ID, e.Title)
		} else {
			fmt.Fprintf(table, "%v\t%s\t%v\t%s\t%d\t%s\n", e.ID, lastJoined(e), r.Session.Access, yesOrNo(holdsTicket(e)), len(r.Kept.Removed), e.Title)
		}
	}
	return table.Flush()
}

// A keptSummary is what ct kept prints. It has no secret.
type keptSummary struct {
	ID    string `json:"id"`
	Title string `json:"title"`
	File  string `json:"file"`
	Error string `json:"error,omitempty"` // if set, the rest is unknown

	Version  int          `json:"version,omitempty"`
	Joined   time.Time    `json:"joined,omitzero"`
	Access   string       `json:"access,omitempty"`
	Ticket   bool         `json:"ticket"`
	Policy   string       `json:"policy,omitempty"`
	Chair    keptMember   `json:"chair,omitzero"`
	Admitted []keptMember `json:"admitted"` // and not removed since
	Removed  []keptMember `json:"removed"`
}

type keptMember struct {
	ID   member.ID `json:"id"`
	Name string    `json:"name,omitempty"` // if it was ever heard
}

// String puts the fingerprint first, so that no name can pass for one.
func (m keptMember) String() string {
	return strings.TrimSpace(textfile.Printable(string(m.ID) + "  " + m.Name))
}

func summariseKept(e store.Entry) keptSummary {
	s := keptSummary{ID: e.ID.String(), Title: e.Title, File: e.Path, Admitted: []keptMember{}, Removed: []keptMember{}}
	if e.Fault != nil {
		s.Error = e.Fault.Error()
		return s
	}
	r, k := e.Record, e.Record.Kept
	s.Version, s.Joined, s.Access, s.Ticket = r.Session.Version, r.Joined.Truncate(time.Second), r.Session.Access.String(), holdsTicket(e)
	s.Policy, s.Chair = cmp.Or(k.PolicyName, r.Session.Policy.Name), keptMember{k.Chair, k.Names[k.Chair]}
	for _, id := range k.Admitted {
		if !slices.Contains(k.Removed, id) {
			s.Admitted = append(s.Admitted, keptMember{id, k.Names[id]})
		}
	}
	for _, id := range k.Removed {
		s.Removed = append(s.Removed, keptMember{id, k.Names[id]})
	}
	return s
}

func (s keptSummary) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(s)
}

func (s keptSummary) writeText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(label, value string) { fmt.Fprintf(table, "%s\t%s\n", label, textfile.Printable(value)) }
	row("title", s.Title)
	row("policy", s.Policy)
	row("access", s.Access)
	if s.Chair.ID != "" {
		row("chair", s.Chair.String())
	}
	for _, m := range s.Admitted {
		row("admitted", m.String())
	}
	for _, m := range s.Removed {
		row("removed", m.String())
	}
	row("ticket", yesOrNo(s.Ticket))
	row("joined", s.Joined.Local().Format(time.DateTime))
	row("id", s.ID)
	if s.Version == 1 {
		row("version", "1: the next sitting starts from the session file again; see ct inspect")
	} else {
		row("version", fmt.Sprint(s.Version))
	}
	row("file", s.File)
	return table.Flush()
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}
