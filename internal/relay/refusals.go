package relay

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ctconf/ct/internal/host/health"
)

// refusalRetry is longer than a round trip on any link that can carry speech.
const refusalRetry = 2 * time.Second

// A refusal is something that the broker would not do.
type refusal struct {
	kind    string // the subject of its condition
	subject string // on the broker; empty if it did not say
}

const (
	publishing  = "publish"
	subscribing = "subscribe"
	tooMany     = "subscriptions"
)

var violation = regexp.MustCompile(`(?i)(publish|subscription) to "([^"]+)"`)

// refusals remembers what to ask for again. A server says neither that it has
// granted a request nor that its permissions have changed, so a refusal is over
// when another try brings no new one.
type refusals struct {
	health func(health.Change)
	mutex  sync.Mutex
	heard  map[refusal]bool // since its last try
}

// hear reports whether an error from the broker is a refusal, and keeps it.
func (r *refusals) hear(err error) bool {
	var one refusal
	var change health.Change
	switch match := violation.FindStringSubmatch(err.Error()); {
	case errors.Is(err, nats.ErrMaxSubscriptionsExceeded):
		one.kind = tooMany
		change = health.Raised(brokerPermissions, "The broker allows too few subscriptions, so this site misses some of the conference.",
			"Raise its max_subscriptions; ct keeps trying.")
	case !errors.Is(err, nats.ErrPermissionViolation) || match == nil:
		return false
	case strings.EqualFold(match[1], publishing):
		one = refusal{publishing, match[2]}
		change = health.Raised(brokerPermissions, fmt.Sprintf("The broker refuses to publish %s, so other sites miss it.", one.subject),
			"Let this user publish to ct.>; ct keeps trying.")
	default:
		one = refusal{subscribing, match[2]}
		change = health.Raised(brokerPermissions, fmt.Sprintf("The broker refuses a subscription to %s, so this site misses it.", one.subject),
			"Let this user subscribe to ct.>; ct keeps trying.")
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if _, known := r.heard[one]; !known {
		r.health(change.About(one.kind))
	}
	r.heard[one] = true
	return true
}

// due returns what to try again, and clears the kinds of which none is left.
func (r *refusals) due() map[refusal]bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	due := maps.Clone(r.heard)
	maps.DeleteFunc(due, func(_ refusal, heard bool) bool { return !heard })
	lasts := map[string]bool{}
	for one, heard := range r.heard {
		lasts[one.kind] = lasts[one.kind] || heard
		if r.heard[one] = false; !heard {
			delete(r.heard, one)
		}
	}
	for kind, lasting := range lasts {
		if !lasting {
			news := map[string]string{publishing: "to publish", subscribing: "subscriptions", tooMany: "so many subscriptions"}[kind]
			r.health(health.Cleared(brokerPermissions, "The broker no longer refuses "+news+".").About(kind))
		}
	}
	return due
}
