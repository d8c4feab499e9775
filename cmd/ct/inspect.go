package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/sdp"
)

func inspectCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "inspect FILE",
		Short:   "Show what a session file, or any SDP file, describes",
		Example: "  ct inspect team.sdp\n  ct inspect camera.sdp --json",
		Args:    exactArgs("FILE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			d, err := sdp.Read(args[0])
			if err != nil {
				return err
			}
			summary, err := summarise(d)
			if err != nil {
				return textfile.InFile(args[0], err)
			}
			if summary.Lacks != nil {
				summary.Upgrade = fmt.Sprintf("ct new NEW.sdp --from %s, once every member's ct reads version %d", textfile.Printable(args[0]), session.Version)
			}
			if asJSON {
				return summary.writeJSON(cmd.OutOrStdout())
			}
			return summary.writeText(cmd.OutOrStdout())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

var version1Lacks = []string{
	"memory: it forgets admissions, removals, policy, title and chair between sittings",
	"freshness: recorded datagrams of an earlier sitting can be replayed",
	"checked counts: a motion needs its mover to close it, and a defeat is not checked",
	"an acting chair, if its policy was bundled by a ct that reads only version 1",
}

// A sessionSummary is what inspect and sessions print. It has no secret.
type sessionSummary struct {
	Title string          `json:"title"`
	Media []streamSummary `json:"media"`
	Notes []string        `json:"notes,omitempty"`

	// Only a conference has these.
	ID         string   `json:"id,omitempty"`
	Version    int      `json:"version,omitempty"`
	Lacks      []string `json:"lacks,omitempty"`
	Upgrade    string   `json:"upgrade,omitempty"`
	Creator    string   `json:"creator,omitempty"`
	Policy     string   `json:"policy,omitempty"`
	Access     string   `json:"access,omitempty"`
	Admitted   []string `json:"admitted,omitempty"`
	Local      bool     `json:"local,omitempty"`
	Rate       int      `json:"rate,omitempty"`
	Precedence int      `json:"precedence,omitempty"`
}

type streamSummary struct {
	Kind        string `json:"kind"`
	Group       string `json:"group"`
	Port        uint16 `json:"port"`
	TTL         *int   `json:"ttl"` // null if unstated
	PayloadType uint8  `json:"payload_type"`
	Encoding    string `json:"encoding"`
	Rate        int    `json:"rate"`
	Channels    int    `json:"channels"`

	Include     []netip.Addr `json:"include,omitempty"` // the only senders
	Exclude     []netip.Addr `json:"exclude,omitempty"`
	DuplicateOf *int         `json:"duplicate_of,omitempty"` // an index in the list of media
}

func summarise(d *sdp.Description) (sessionSummary, error) {
	summary := sessionSummary{Title: textfile.Printable(d.Title), Media: []streamSummary{}, Notes: d.Notes}
	if session.IsConference(d) {
		s, err := session.FromDescription(d)
		if err != nil {
			return summary, err
		}
		summary.ID, summary.Creator, summary.Policy = s.ID.String(), s.Creator, s.Policy.Name
		summary.Access, summary.Admitted, summary.Local = s.Access.String(), s.Admitted, s.Local
		summary.Rate, summary.Precedence = s.Rate, s.Precedence
		if summary.Version = s.Version; s.Version == 1 {
			summary.Lacks = version1Lacks
		}
		d = s.Description() // which has the TTL for IPv6 too
	}
	for i, m := range d.Media {
		f := m.Formats[0]
		stream := streamSummary{
			Kind: m.Kind, Group: m.Host, Port: m.Port,
			PayloadType: f.PayloadType, Encoding: textfile.Printable(f.Name), Rate: f.Rate, Channels: f.Channels,
		}
		if m.Filter.Exclude {
			stream.Exclude = m.Filter.Sources
		} else {
			stream.Include = m.Filter.Sources
		}
		first := slices.IndexFunc(d.Media, func(other sdp.Media) bool { return other.DuplicateSet == m.DuplicateSet })
		if m.DuplicateSet != 0 && first != i {
			stream.DuplicateOf = &first
		}
		if m.TTL != sdp.NoTTL {
			stream.TTL = &m.TTL
		}
		summary.Media = append(summary.Media, stream)
	}
	return summary, nil
}

func (s sessionSummary) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(s)
}

func (s sessionSummary) writeText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "title\t%s\n", cmp.Or(s.Title, "(none)"))
	for _, m := range s.Media {
		fmt.Fprintf(table, "%s\t%s on %s", m.Kind, m.format(), m.address())
		if s.Local {
			fmt.Fprint(table, ", this machine only")
		} else if m.TTL != nil {
			fmt.Fprintf(table, ", TTL %d", *m.TTL)
		}
		if m.Include != nil {
			fmt.Fprint(table, ", only from ", listAddresses(m.Include))
		} else if m.Exclude != nil {
			fmt.Fprint(table, ", not from ", listAddresses(m.Exclude))
		}
		if m.DuplicateOf != nil {
			fmt.Fprint(table, ", a duplicate of ", s.Media[*m.DuplicateOf].address())
		}
		fmt.Fprintln(table)
	}
	for _, note := range s.Notes {
		fmt.Fprintf(table, "note\t%s\n", note)
	}
	if s.ID == "" {
		fmt.Fprintln(table, "policy\tnone: a plain stream from another tool")
		return table.Flush()
	}
	fmt.Fprintf(table, "policy\t%s\naccess\t%s\ncreator\t%s\n", s.Policy, s.Access, s.Creator)
	for _, id := range s.Admitted {
		fmt.Fprintf(table, "admitted\t%s\n", id)
	}
	if s.Rate != 0 || s.Precedence != 0 {
		fmt.Fprintf(table, "flow\t%d kbit/s, precedence %d\n", s.Rate, s.Precedence)
	}
	fmt.Fprintf(table, "id\t%s\nversion\t%d\n", s.ID, s.Version)
	for _, lack := range s.Lacks {
		fmt.Fprintf(table, "lacks\t%s\n", lack)
	}
	if s.Upgrade != "" {
		fmt.Fprintf(table, "upgrade\t%s\n", s.Upgrade)
	}
	return table.Flush()
}

func listAddresses(addrs []netip.Addr) string {
	var words []string
	for _, addr := range addrs {
		words = append(words, addr.String())
	}
	return strings.Join(words, " or ")
}

func (m streamSummary) address() string { return net.JoinHostPort(m.Group, strconv.Itoa(int(m.Port))) }

func (m streamSummary) format() string {
	switch {
	case m.Encoding == "":
		return fmt.Sprintf("payload type %d", m.PayloadType)
	case m.Channels > 1:
		return fmt.Sprintf("%s/%d/%d", m.Encoding, m.Rate, m.Channels)
	}
	return fmt.Sprintf("%s/%d", m.Encoding, m.Rate)
}
