package main

import (
	"runtime"
	"sync"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// prepareCopy copies the input, a part to each thread, whatever the function.
func prepareCopy(j job.Job, a job.Arena) (job.Kernel, error) {
	src := a.Bytes(j.In[0])
	dst := a[j.Out[0].Offset:][:len(src)]
	threads := runtime.GOMAXPROCS(0)
	part := len(src) / threads
	var wg sync.WaitGroup
	return job.Kernel{Call: func() error {
		for i := range threads - 1 {
			wg.Add(1)
			go func() {
				defer wg.Done()
				copy(dst[i*part:], src[i*part:][:part])
			}()
		}
		last := (threads - 1) * part
		copy(dst[last:], src[last:])
		wg.Wait()
		return nil
	}}, nil
}
