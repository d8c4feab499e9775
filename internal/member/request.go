package member

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// askFloor is the one key, and the bus verbs request_floor and release_floor.
// Asking twice, or giving up what one does not have, does nothing.
func (m *Member) askFloor(want bool, origin origin) error {
	if want == m.wantsFloor() {
		return nil
	}
	event, label := policy.RequestFloor, labelRequest
	if !want {
		event, label = policy.ReleaseFloor, labelRelease
		if requests := m.floorRequests(); len(requests) > 0 {
			return m.engine.Withdraw(m.now, requests[0])
		}
	}
	if m.script.runner.Handles(event) {
		m.script.origin = origin
		m.hook(event, m.id)
		m.script.origin = byPolicy
		return nil
	}
	if _, ok := m.script.policy.Item(label); !ok {
		return fmt.Errorf("the policy %s has no poll %q: see its menu", m.script.policy.Name(), label)
	}
	m.start(label, nil, origin)
	return nil
}

func (m *Member) wantsFloor() bool {
	return m.floor.holds(m.id) || len(m.floorRequests()) > 0 ||
		m.engine.View().Personal(m.id, personalHand) != Value{}
}

// floorRequests returns this member's open requests for the floor, sorted.
func (m *Member) floorRequests() []agreement.Hash {
	var ids []agreement.Hash
	for id, own := range m.polls.own {
		if own.label == labelRequest {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b agreement.Hash) int { return bytes.Compare(a[:], b[:]) })
	return ids
}
