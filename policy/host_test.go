package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
)

const (
	alice agreement.ID = "alicealicealicealicealic"
	bob   agreement.ID = "bobbobbobbobbobbobbobbob"
	carol agreement.ID = "carolcarolcarolcarolcaro" // not present
)

func id(member agreement.ID) agreement.Value { return agreement.String(string(member)) }

// A fake is bob's host and view. It notes what the policy reads and does.
type fake struct {
	vars, personal agreement.Vars
	now            time.Duration
	read, done     []string
}

func (f *fake) Var(name string) agreement.Value {
	f.read = append(f.read, name)
	return f.vars[name]
}
func (f *fake) Vars() agreement.Vars            { return maps.Clone(f.vars) }
func (f *fake) Present(id agreement.ID) bool    { return id == alice || id == bob }
func (f *fake) Members() []agreement.ID         { return []agreement.ID{alice, bob} }
func (f *fake) Queue(string) []agreement.ID     { return []agreement.ID{bob, alice} }
func (f *fake) ID() agreement.ID                { return bob }
func (f *fake) View() agreement.View            { return f }
func (f *fake) Now() time.Duration              { return f.now }
func (f *fake) Name(id agreement.ID) string     { return strings.ToUpper(string(id[:3])) }
func (f *fake) Say(text string)                 { f.did("say %s", text) }
func (f *fake) Bus(verb string, args ...string) { f.did("bus %s %q", verb, args) }

func (f *fake) Personal(_ agreement.ID, name string) agreement.Value { return f.personal[name] }
func (f *fake) Formats(agreement.ID) (send, receive []string) {
	return []string{"pcmu"}, []string{"pcmu", "opus"}
}
func (f *fake) Start(label string, args agreement.Vars) {
	f.did("start %s %v", label, agreement.Map(args))
}

func (f *fake) SetPersonal(name string, v agreement.Value) error {
	f.personal[name] = v
	f.did("personal %s %v", name, v)
	return nil
}

func (f *fake) Tell(to agreement.ID, text string) error {
	f.did("tell %q %s", to, text)
	return nil
}

func (f *fake) did(format string, args ...any) { f.done = append(f.done, fmt.Sprintf(format, args...)) }

// expect checks what has been done since the last check.
func (f *fake) expect(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(f.done, want) {
		t.Errorf("did %q, want %q", f.done, want)
	}
	f.done = nil
}

const declarations = "ct.vars { chair = ct.creator, speaker = ct.nobody, list = { 1, 2 } } "

// load loads source after the declarations, with alice as creator.
func load(t testing.TB, source string) (*Policy, *fake) {
	t.Helper()
	bundle, err := Pack("p.lua", declarations+source, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := Load(bundle, alice)
	if err != nil {
		t.Fatal(err)
	}
	return p, &fake{vars: p.Vars(), personal: agreement.Vars{}}
}

// x is bob's poll with the label "X".
var x = agreement.Poll{Label: "X", Initiator: bob}

func wantError(t *testing.T, about string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%s\ngot  %v\nwant %s", about, err, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
