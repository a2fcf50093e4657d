/** Holds values for a while, in this process only. When it is full, the oldest go first. */
export class Memory<T> {
  private readonly entries = new Map<string, { value: T; size: number; timer: NodeJS.Timeout }>();
  private size = 0;

  constructor(private readonly limits: { size: number; entries: number }) {}

  get(key: string): T | undefined {
    return this.entries.get(key)?.value;
  }

  set(key: string, value: T, size: number, lifetimeMs: number): void {
    this.delete(key);
    this.entries.set(key, { value, size, timer: setTimeout(() => this.delete(key), lifetimeMs).unref() });
    this.size += size;
    for (const oldest of this.entries.keys()) {
      if (this.size <= this.limits.size && this.entries.size <= this.limits.entries) break;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    clearTimeout(entry.timer);
    this.size -= entry.size;
    this.entries.delete(key);
  }

  clear(): void {
    for (const key of this.entries.keys()) this.delete(key);
  }
}
