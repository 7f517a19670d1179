package rpc

import (
	"errors"
	"maps"
	"slices"
	"strings"
)

// dismissals holds, for one call, the addresses whose last failure is one that waiting does not
// mend: a stranger is there, or the two ends do not accept each other's TLS.
type dismissals struct{ byAddress map[string]error }

func (d *dismissals) note(address string, err error) {
	// gRPC gives the failure of a connection only as text.
	if !errors.Is(err, ErrStranger) && !strings.Contains(err.Error(), "tls: ") {
		delete(d.byAddress, address)
		return
	}
	if d.byAddress == nil {
		d.byAddress = make(map[string]error)
	}
	d.byAddress[address] = err
}

func (d *dismissals) cover(addresses []string) bool {
	return !slices.ContainsFunc(addresses, func(address string) bool { return d.byAddress[address] == nil })
}

// explain adds the reasons to the error that the call ends with.
func (d *dismissals) explain(last error) error {
	message := last.Error()
	for _, address := range slices.Sorted(maps.Keys(d.byAddress)) {
		reason := strings.TrimPrefix(d.byAddress[address].Error(), "colom: ")
		if !strings.Contains(message, reason) {
			message += "; " + reason
		}
	}
	if message == last.Error() {
		return last
	}
	return Explain(last, message)
}

// withoutStranger is for a call that some address may yet take. A call's error matches
// ErrStranger only if none will.
func withoutStranger(err error) error {
	if errors.Is(err, ErrStranger) {
		return Explain(ErrUnavailable, err.Error())
	}
	return err
}
