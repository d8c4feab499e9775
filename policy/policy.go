package policy

import (
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"weak"

	"github.com/ctconf/ct/agreement"
)

// A Policy is a loaded bundle. It implements [agreement.Rules], never changes,
// and is safe for concurrent use. Its errors begin with "file:line: ".
type Policy struct {
	bundle *bundle

	mu     sync.Mutex // one run at a time
	frozen *script
}

var _ agreement.Rules = (*Policy)(nil)

type loadKey struct {
	bundle  agreement.Hash
	creator agreement.ID
}

// loaded maps a loadKey to a weak pointer to its Policy, so that the members
// of a simulation share one.
var loaded sync.Map

// Load loads a bundle that [Pack] made, for a conference that creator set up.
func Load(bundle []byte, creator agreement.ID) (*Policy, error) {
	key := loadKey{agreement.HashOf(bundle), creator}
	if entry, ok := loaded.Load(key); ok {
		if p := entry.(weak.Pointer[Policy]).Value(); p != nil {
			return p, nil
		}
	}
	b, err := decodeBundle(bundle)
	if err != nil {
		return nil, err
	}
	s, err := loadScript(b, creator)
	if err != nil {
		return nil, err
	}
	s.Freeze()
	p := &Policy{bundle: b, frozen: s}
	entry := weak.Make(p)
	loaded.Store(key, entry)
	runtime.AddCleanup(p, func(key loadKey) { loaded.CompareAndDelete(key, entry) }, key)
	return p, nil
}

// Name returns the name of the script's file, without ".lua".
func (p *Policy) Name() string { return strings.TrimSuffix(p.bundle.Main, ".lua") }

// Source returns the parameters, the script and its modules, for people to read.
func (p *Policy) Source() string { return p.bundle.listing() }

// A Param is a setting that [Pack] can be given.
type Param struct {
	Name, Help string
	Value      agreement.Value
}

// Params returns the policy's parameters, with the values that they have.
func (p *Policy) Params() []Param { return slices.Clone(p.frozen.params) }

// Vars returns the policy's variables with their first values.
func (p *Policy) Vars() agreement.Vars { return maps.Clone(p.frozen.vars) }

// Standing returns the names of those that it declares to outlive a sitting.
func (p *Policy) Standing() []string { return slices.Clone(p.frozen.standing) }

// HasPass reports whether a poll has pass code.
func (p *Policy) HasPass(label string) bool {
	e := p.frozen.entry(label)
	return e != nil && e.fields["pass"] != nil
}

// ask runs work in the frozen script. Only ct.media is told who is asking.
func (p *Policy) ask(view agreement.View, me agreement.ID, work func(s *script)) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, err := p.frozen.within(situation{view: view, me: me}, func() { work(p.frozen) })
	return err
}
