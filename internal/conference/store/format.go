package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// A file is one line, "ct-kept VERSION CHECKSUM", and then JSON. The checksum
// is the SHA-256 of the version, a newline and the JSON. Later versions keep
// that line, so that a newer file can be told from a damaged one.
const (
	version = 1
	header  = "ct-kept %d %x\n"

	// maxFile has room for the largest charter and policy in base64.
	maxFile = 16 << 20
)

var (
	errDamaged = errors.New("the file is damaged or cut short")
	errNewer   = errors.New("update ct")
)

// contents is a [Record] as JSON. The title comes first, where it is likeliest
// to survive damage.
type contents struct {
	Title      string               `json:"title"`
	Name       string               `json:"name"`
	Joined     time.Time            `json:"joined"`
	Session    string               `json:"session"`
	Ticket     []byte               `json:"ticket,omitempty"`
	PolicyName string               `json:"policy_name,omitempty"`
	Chair      member.ID            `json:"chair,omitempty"`
	Admitted   []member.ID          `json:"admitted,omitempty"`
	Removed    []member.ID          `json:"removed,omitempty"`
	Names      map[member.ID]string `json:"names,omitempty"`
	Policy     []byte               `json:"policy,omitempty"`
	Charter    []byte               `json:"charter,omitempty"`
}

func encode(r *Record) []byte {
	k := r.Kept
	body, _ := json.MarshalIndent(contents{ // these types always encode
		Title: r.Title(), Name: r.Name, Joined: r.Joined, Session: string(r.Session.Marshal()), Ticket: r.Ticket,
		PolicyName: k.PolicyName, Chair: k.Chair, Admitted: k.Admitted, Removed: k.Removed, Names: k.Names,
		Policy: k.Policy, Charter: k.Charter,
	}, "", "\t")
	return frame(version, append(body, '\n'))
}

func frame(version int, body []byte) []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d\n%s", version, body))
	return append(fmt.Appendf(nil, header, version, sum), body...)
}

func decode(data []byte) (*Record, error) {
	first, body, _ := bytes.Cut(data, []byte("\n"))
	var stated int
	fmt.Sscanf(string(first), "ct-kept %d", &stated) // a failure shows in the comparison
	switch {
	case stated < 1 || !bytes.Equal(data, frame(stated, body)):
		return nil, errDamaged
	case stated > version:
		return nil, fmt.Errorf("has version %d and this ct reads version %d: %w", stated, version, errNewer)
	}
	var c contents
	if json.Unmarshal(body, &c) != nil {
		return nil, errDamaged
	}
	s, err := session.Parse([]byte(c.Session))
	if errors.Is(err, session.ErrNewer) {
		return nil, fmt.Errorf("is of a newer kind of session than this ct reads: %w", errNewer)
	}
	if err != nil || s.Plain() || c.Ticket != nil && s.Clone().SetSecret(c.Ticket) != nil {
		return nil, errDamaged
	}
	return &Record{Name: c.Name, Joined: c.Joined, Session: s, Ticket: c.Ticket, Kept: member.Kept{
		Charter: c.Charter, Title: c.Title, PolicyName: c.PolicyName, Policy: c.Policy,
		Chair: c.Chair, Admitted: c.Admitted, Removed: c.Removed, Names: c.Names,
	}}, nil
}

var titleLine = regexp.MustCompile(`"title": (".*"),`)

// salvageTitle lets the user name a damaged file by its title.
func salvageTitle(data []byte) (title string) {
	if match := titleLine.FindSubmatch(data); match != nil {
		json.Unmarshal(match[1], &title) // it stays empty if the damage is here
	}
	return session.CleanTitle(title)
}
