// This route imports no wrapper.
import { allCaches } from 'swr-memo';

export async function GET() {
  return Response.json(allCaches.stats());
}

export async function DELETE(request) {
  const tag = new URL(request.url).searchParams.get('tag');
  await (tag ? allCaches.invalidateTag(tag) : allCaches.clear());
  return new Response();
}
